import type { TableSpec } from '../../../../model/job/job';
import type { Task } from '../../../task';
import type { SourceFile } from '../source-file';
import { ChunkCutter, type CsvChunk } from './chunks';
import type { ColumnProfile, Origin } from './column-profile';
import { type CsvFile, DataRows } from './data-rows';
import { isSeekable } from './dialect';
import { ENCODING_REMEDY } from './encodings';
import { QUOTED } from './fields';
import { isPlainDialect, MAX_PLAIN_LINE_BYTES } from './plain-span';

/** How much text a preview reads. */
const SAMPLE_BYTES = 4 << 20;

/** A kind of line or value that the user should hear of: how many there are, and where the first is. */
class Finding {
  count = 0;
  first = '';

  add(path: string, line: number): void {
    if (this.count++ === 0) this.first = `line ${line} of ${path}`;
  }

  words(what: string, consequence: string): string[] {
    return this.count === 0 ? [] : [`${what}: ${this.count}, the first on ${this.first}. ${consequence}`];
  }
}

/** One pass over a table's files, which profiles its columns and finds where chunks can begin. */
export class Survey {
  rows = 0;
  /** Whether every row was seen. */
  isWhole = true;
  readonly #profiles: readonly ColumnProfile[];
  readonly #spec: TableSpec;
  readonly #sources: readonly SourceFile[];
  readonly #cutter: ChunkCutter;
  readonly #totalBytes: number;
  readonly #malformed = new Finding();
  readonly #undecodable = new Finding();
  readonly #padded = new Finding();
  readonly #quotedEmpty = new Finding();
  #repeatedHeaders = 0;
  #textBytes = 0;
  #budget: number;
  #hasPackedFiles = false;

  constructor(profiles: readonly ColumnProfile[], spec: TableSpec, sources: readonly SourceFile[], isPreview: boolean) {
    this.#profiles = profiles;
    this.#spec = spec;
    this.#sources = sources;
    this.#totalBytes = sources.reduce((sum, file) => sum + file.size, 0);
    this.#cutter = new ChunkCutter(spec.split ?? {}, this.#totalBytes);
    this.#budget = isPreview ? SAMPLE_BYTES : Number.POSITIVE_INFINITY;
  }

  async add(index: number, file: CsvFile, task: Task): Promise<void> {
    const source = this.#sources[index] as SourceFile;
    const { dialect } = file;
    const rows = new DataRows(source.path, file, this.#spec.csv ?? {}, dialect.dataStart);
    const origin: Origin = { file: index, numbers: dialect.numbers, line: 0 };
    this.#hasPackedFiles ||= dialect.gzip;
    this.#cutter.beginFile(index, dialect.dataStart);
    for await (const _ of this.isWhole ? rows.fill(source, task) : []) {
      await task.pace(0);
      this.#addRows(rows, source.path, file, origin);
      this.isWhole = rows.scanner.offset < this.#budget;
      if (!this.isWhole) break;
    }
    this.#cutter.endFile(Math.max(source.size, rows.scanner.offset));
    this.#repeatedHeaders += rows.repeatedHeaders;
    this.#textBytes += rows.scanner.offset;
    this.#budget -= rows.scanner.offset;
  }

  get chunks(): CsvChunk[] {
    return this.#cutter.finish();
  }

  /** A compressed file does not tell how much text it holds. */
  get estimatedRows(): number | undefined {
    if (this.isWhole) return this.rows;
    return this.#hasPackedFiles ? undefined : Math.round((this.rows * this.#totalBytes) / this.#textBytes);
  }

  get warnings(): string[] {
    const sample = `only the first ${this.rows} rows were read. The export reads them all, and may choose wider types or text`;
    return [
      ...(this.isWhole ? [] : [sample]),
      ...this.#malformed.words('lines with broken quotes or the wrong number of fields', 'They are rejected'),
      ...this.#undecodable.words('rows with bytes that are not valid text', `They are rejected. ${ENCODING_REMEDY}`),
      ...this.#padded.words('unquoted values with spaces around them', 'Text keeps them unless csv.trim is true'),
      ...this.#quotedEmpty.words('values written as ""', 'In text they are empty strings unless csv.null is ""'),
      ...(this.#repeatedHeaders > 0
        ? [`lines that repeat the header: ${this.#repeatedHeaders}. They are skipped`]
        : []),
    ];
  }

  #addRows(rows: DataRows, path: string, { dialect, fieldOf }: CsvFile, origin: Origin): void {
    const { fields, scanner } = rows;
    const { bytes, starts, ends } = fields;
    const { trim, null: nulls } = this.#spec.csv ?? {};
    const canCut = isSeekable(dialect);
    const mayBePlain = isPlainDialect(dialect, this.#spec.csv ?? {});
    for (let { offset, nextLine: line } = scanner; rows.next(); { offset, nextLine: line } = scanner) {
      if (canCut && offset > dialect.dataStart.offset && this.#cutter.isFullAt(offset))
        this.#cutter.cut({ offset, line });
      const isOneLine = scanner.nextLine === line + 1 && scanner.offset - offset <= MAX_PLAIN_LINE_BYTES;
      const isPlain = mayBePlain && isOneLine && !rows.fault && fields.count === dialect.width;
      this.#cutter.addRow(scanner.offset, isPlain ? fields.plainEndBytes : 0);
      this.rows++;
      origin.line = scanner.line;
      if (rows.fault) {
        (rows.fault.column === undefined ? this.#malformed : this.#undecodable).add(path, scanner.line);
        continue;
      }
      for (let column = 0; column < fieldOf.length; column++) {
        const field = fieldOf[column] as number;
        const start = starts[field] as number;
        const end = ends[field] as number;
        if (start === end) {
          if (dialect.quotesAll && nulls === undefined) this.#quotedEmpty.add(path, scanner.line);
          continue;
        }
        const isPadded = (bytes[start] === 0x20 || bytes[end - 1] === 0x20) && !fields.has(field, QUOTED);
        if (isPadded && trim === undefined) this.#padded.add(path, scanner.line);
        if (nulls === undefined || !rows.isNull(field, false)) this.#profiles[column]?.add(bytes, start, end, origin);
      }
    }
  }
}
