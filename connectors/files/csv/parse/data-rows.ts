import { isUtf8 } from 'node:buffer';
import type { CsvSettings } from '../../../../model/job/schema';
import type { Transfer } from '../../../staging/store';
import type { SourceFile } from '../../inputs/source-file';
import type { Dialect, Position } from './dialect';
import { ENCODING_REMEDY, firstInvalidByte } from './encodings';
import { type Fields, NULL, QUOTED } from './fields';
import { blankBytes, RecordScanner } from './record-scanner';
import { textOf } from './text-stream';
import { DIALECT_REMEDY, traitsOf } from './writer-tools';

const RETURNS = Uint8Array.from({ length: 256 }, (_, byte) => (byte === 0x0d ? 1 : 0));

/** A file, how it is written, and the field that holds each of the table's columns. */
export interface CsvFile {
  readonly dialect: Dialect;
  /** -1 for a column that the file's folders give. */
  readonly fieldOf: readonly number[];
  /** The values that its folders give, by column. */
  readonly inFolders?: readonly (string | null)[] | undefined;
  /** The columns that hold bytes and not text. */
  readonly rawColumns?: readonly number[] | undefined;
}

/** Why a record is rejected. */
export interface RowError {
  readonly reason: string;
  /** Set if one value is the cause: its column's index in `fieldOf`. */
  readonly column?: number;
}

/** The data records of a file, without blank lines and headers. */
export class DataRows {
  readonly scanner: RecordScanner;
  readonly fields: Fields;
  error: RowError | undefined;
  repeatedHeaders = 0;
  readonly #file: CsvFile;
  readonly #nulls: readonly Buffer[];
  readonly #quotedNulls: boolean;
  readonly #lastNameByte: number;
  readonly #end: number;
  /** Whether only a completely empty line counts as blank. */
  readonly #isExact: boolean;
  readonly #marksNulls: boolean;
  readonly #blankBytes: Uint8Array;

  /** Reads the records that start at or after `from`, and before the offset `end`. */
  constructor(path: string, file: CsvFile, settings: CsvSettings, from: Position, end = Number.POSITIVE_INFINITY) {
    this.scanner = new RecordScanner(path, file.dialect, from);
    this.fields = this.scanner.fields;
    this.#file = file;
    this.#end = end;
    const { tool, escapes, delimiter } = file.dialect;
    this.#isExact = traitsOf(tool).isExact === true;
    this.#marksNulls = escapes === 'postgres' || escapes === 'mysql';
    this.#blankBytes = this.#isExact ? RETURNS : blankBytes(delimiter);
    this.#nulls = [settings.null ?? (this.#marksNulls ? [] : '')].flat().map((marker) => Buffer.from(marker));
    this.#quotedNulls = file.dialect.quotesAll && settings.null !== undefined;
    this.#lastNameByte = Buffer.from(file.dialect.names[0] ?? '').at(-1) ?? 0;
  }

  /** Yields whenever `next` may have more rows. */
  async *fill(source: SourceFile, transfer: Transfer): AsyncIterable<void> {
    for await (const piece of textOf(source, this.#file.dialect, this.scanner.offset, transfer)) {
      this.scanner.push(piece);
      yield;
      if (this.scanner.offset >= this.#end) return await source.checkUnchanged();
    }
    this.scanner.finish();
    yield;
  }

  next(): boolean {
    while (this.scanner.offset < this.#end && this.scanner.next()) {
      if (this.#isBlank()) {
        this.scanner.skipBlankLines(this.#blankBytes);
        continue;
      }
      this.error = this.#findError();
      if (this.error || !this.#isHeader()) return true;
      this.repeatedHeaders++;
    }
    return false;
  }

  /** In a text column, a quoted null marker is a value. In other columns, an empty value is null too. */
  isNull(field: number, isText: boolean): boolean {
    const { bytes, starts, ends } = this.fields;
    const start = starts[field] as number;
    const length = (ends[field] as number) - start;
    if (length === 0 && (!isText || this.fields.has(field, NULL))) return true;
    for (const marker of this.#nulls) {
      if (marker.length !== length) continue;
      let same = 0;
      while (same < length && marker[same] === bytes[start + same]) same++;
      if (same === length) return !isText || this.#quotedNulls || !this.fields.has(field, QUOTED);
    }
    return false;
  }

  #isBlank(): boolean {
    if (this.#isExact) return this.#isEmptyLine();
    for (let field = 0; field < this.fields.count; field++) if (!this.fields.isBlank(field)) return false;
    return true;
  }

  /** An empty line is a row where there is one column. */
  #isEmptyLine(): boolean {
    const { count, flags, starts, ends, isEndMarker } = this.fields;
    return isEndMarker || (count === 1 && this.#file.dialect.width > 1 && flags[0] === 0 && starts[0] === ends[0]);
  }

  #findError(): RowError | undefined {
    const { fields, scanner } = this;
    const { dialect, fieldOf, rawColumns } = this.#file;
    if (scanner.hasBrokenQuotes) {
      return {
        reason:
          'a quote is not closed, or text follows it. Set csv.dialect or csv.quoting if the file escapes with a backslash or has no quoting',
      };
    }
    if (!fields.hasExpectedWidth) {
      const what =
        fields.lineBreaks === 0 ? 'the line' : `the row, which ends on line ${scanner.line + fields.lineBreaks},`;
      return { reason: `${what} has ${fields.count} field${fields.count === 1 ? '' : 's'}, not ${dialect.width}` };
    }
    if (fields.unknownEscape !== undefined) {
      const remedy =
        dialect.escapes === 'cqlsh'
          ? 'If cqlsh ran on Python before 3.10, set csv.dialect to cqlsh-old'
          : DIALECT_REMEDY;
      const reason = `field ${fields.unknownEscape + 1} is not escaped as ${traitsOf(dialect.tool).words}. ${remedy}`;
      return { reason };
    }
    const isUndecodable = (field: number, position: number): boolean =>
      field >= 0 && !isUtf8(fields.raw(field)) && !rawColumns?.includes(position);
    const column = scanner.isAllUtf8 ? -1 : fieldOf.findIndex(isUndecodable);
    if (column < 0) return undefined;
    const position = firstInvalidByte(fields.raw(fieldOf[column] ?? 0));
    return {
      column,
      reason: `byte ${position} of the value is not valid ${dialect.encoding.toUpperCase()}. ${ENCODING_REMEDY}`,
    };
  }

  /** Concatenated files repeat their header, including any byte-order mark. */
  #isHeader(): boolean {
    const { fields } = this;
    const { names } = this.#file.dialect;
    if (this.#isExact && names.length === 1) return false;
    let last = (fields.ends[0] as number) - 1;
    while (last > (fields.starts[0] as number) && (fields.bytes[last] as number) <= 0x22) last--;
    const mayBe = ((fields.bytes[last] as number) | 0x20) === (this.#lastNameByte | 0x20) || this.#lastNameByte <= 0x22;
    return mayBe && names.every((name, field) => isSameName(name, fields.text(field), names.length > 1));
  }
}

/** In a file with one column, a word that differs from the header in case is more likely a value. */
function isSameName(name: string, cell: string, inAnyCase: boolean): boolean {
  const written = cell.replace(/^\ufeff"(.*)"$/s, '$1').trim();
  return inAnyCase ? written.toLowerCase() === name.toLowerCase() : written === name;
}
