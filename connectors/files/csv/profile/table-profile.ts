import type { TableSpec } from '../../../../model/job/job';
import type { Task } from '../../../../model/task/task';
import { sumOf } from '../../../../model/text/counts';
import type { SourceFile } from '../../inputs/source-file';
import { type CsvFile, DataRows } from '../parse/data-rows';
import { FOLDER_NUMBERS, isSeekable } from '../parse/dialect';
import { NULL, QUOTED } from '../parse/fields';
import { traitsOf } from '../parse/writer-tools';
import { ChunkSplitter, type CsvChunk } from './chunks';
import type { ColumnProfile, ValueLocation } from './column-profile';
import { DataWarnings, mayBeMarker } from './data-warnings';
import { isPlainDialect, MAX_PLAIN_LINE_BYTES } from './plain-lines';

/** How much text a preview reads. */
const SAMPLE_BYTES = 4 << 20;

/** One pass over a table's files, which profiles its columns and finds where chunks can begin. */
export class TableProfile {
  rows = 0;
  /** Whether every row was seen. */
  isComplete = true;
  readonly #profiles: readonly ColumnProfile[];
  readonly #spec: TableSpec;
  readonly #sources: readonly SourceFile[];
  readonly #splitter: ChunkSplitter;
  readonly #totalBytes: number;
  readonly #warnings = new DataWarnings();
  #textBytes = 0;
  readonly #maxTextBytes: number;
  #hasGzipFiles = false;

  constructor(profiles: readonly ColumnProfile[], spec: TableSpec, sources: readonly SourceFile[], isPreview: boolean) {
    this.#profiles = profiles;
    this.#spec = spec;
    this.#sources = sources;
    this.#totalBytes = sumOf(sources, (file) => file.size);
    this.#splitter = new ChunkSplitter(spec.split ?? {}, this.#totalBytes);
    this.#maxTextBytes = isPreview ? SAMPLE_BYTES : Number.POSITIVE_INFINITY;
  }

  async add(index: number, file: CsvFile, task: Task): Promise<void> {
    const source = this.#sources[index] as SourceFile;
    const { dialect } = file;
    const rows = new DataRows(source.path, file, this.#spec.csv ?? {}, dialect.dataStart);
    const location: ValueLocation = { path: source.path, numbers: dialect.numbers, line: 0 };
    this.#hasGzipFiles ||= dialect.gzip;
    this.#warnings.hasUnmarkedFile ||= dialect.escapes === undefined;
    for (const [column, value] of file.inFolders?.entries() ?? []) {
      const bytes = Buffer.from(value ?? '');
      if (value) this.#profiles[column]?.add(bytes, 0, bytes.length, { ...location, numbers: FOLDER_NUMBERS, line: 1 });
    }
    this.#splitter.beginFile(index, dialect.dataStart);
    for await (const _ of this.isComplete ? rows.fill(source, task) : []) {
      await task.pace(0);
      this.#addRows(rows, file, location);
      if (typeof this.#spec.maxRejects !== 'string') this.#warnings.checkMalformedLimit(this.#spec, this.rows);
      this.isComplete = this.#textBytes + rows.scanner.offset < this.#maxTextBytes;
      if (!this.isComplete) break;
    }
    this.#splitter.endFile(Math.max(source.size, rows.scanner.offset));
    this.#warnings.repeatedHeaders += rows.repeatedHeaders;
    this.#textBytes += rows.scanner.offset;
  }

  get chunks(): CsvChunk[] {
    return this.#splitter.finish();
  }

  /** A compressed file does not tell how much text it holds. */
  get estimatedRows(): number | undefined {
    if (this.isComplete) return this.rows;
    return this.#hasGzipFiles ? undefined : Math.round((this.rows * this.#totalBytes) / this.#textBytes);
  }

  get warnings(): string[] {
    const sample = `only the first ${this.rows} rows were read. The export reads them all, and may choose wider types or text`;
    return [...(this.isComplete ? [] : [sample]), ...this.#warnings.warnings];
  }

  #addRows(rows: DataRows, { dialect, fieldOf }: CsvFile, location: ValueLocation): void {
    const [{ fields, scanner }, { path }] = [rows, location];
    const { bytes, starts, ends } = fields;
    const { trim, null: nulls } = this.#spec.csv ?? {};
    const warnings = this.#warnings;
    const { tool } = dialect;
    const keepsSpaces = trim !== undefined || traitsOf(tool).isExact;
    const knowsEscapes = tool !== undefined && tool.name !== 'backslash';
    const canCut = isSeekable(dialect);
    const mayBePlain = isPlainDialect(dialect, this.#spec.csv ?? {});
    for (let { offset, nextLine: line } = scanner; rows.next(); { offset, nextLine: line } = scanner) {
      if (canCut && offset > dialect.dataStart.offset && this.#splitter.isFullAt(offset))
        this.#splitter.cut({ offset, line });
      const isOneLine = scanner.nextLine === line + 1 && scanner.offset - offset <= MAX_PLAIN_LINE_BYTES;
      const isPlain = mayBePlain && isOneLine && !rows.error && fields.count === dialect.width;
      this.#splitter.addRow(scanner.offset, isPlain ? fields.plainEndBytes : 0);
      this.rows++;
      location.line = scanner.line;
      if (!knowsEscapes && scanner.hasBackslash)
        warnings.checkEscapes(fields, rows.error ? undefined : fieldOf, path, scanner.line);
      if (rows.error) {
        const isEscape = fields.unknownEscape !== undefined && fields.hasExpectedWidth;
        const other = rows.error.column === undefined ? warnings.malformed : warnings.undecodable;
        (isEscape ? warnings.unknownEscapes : other).add(path, scanner.line);
        continue;
      }
      if (fields.lineBreaks > 0 && !knowsEscapes && scanner.mayBeSeveralRows) warnings.merged.add(path, scanner.line);
      for (let column = 0; column < fieldOf.length; column++) {
        const field = fieldOf[column] as number;
        if (field < 0) continue;
        const start = starts[field] as number;
        const end = ends[field] as number;
        if (start === end) {
          if (dialect.escapes && fields.has(field, NULL)) warnings.hasOwnMarker = true;
          if (dialect.quotesAll && nulls === undefined) warnings.quotedEmpty.add(path, scanner.line);
          continue;
        }
        const isPadded = (bytes[start] === 0x20 || bytes[end - 1] === 0x20) && !fields.has(field, QUOTED);
        if (isPadded && !keepsSpaces) warnings.padded.add(path, scanner.line);
        if (nulls !== undefined && rows.isNull(field, false)) continue;
        const profile = this.#profiles[column] as ColumnProfile;
        profile.add(bytes, start, end, location);
        if (mayBeMarker(bytes, start, end) && (dialect.quotesAll || !fields.has(field, QUOTED)))
          warnings.checkMarker(bytes.toString('latin1', start, end), profile.mayBeText, path, scanner.line);
      }
    }
  }
}
