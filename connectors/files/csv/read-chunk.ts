import { ignoring, ValueError } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest } from '../../source/source';
import type { RejectedRow } from '../../staging/text-row';
import type { SourceFile } from '../inputs/source-file';
import { type Converter, type ConverterContext, converterOf, keepsEmpty, valueFormatOf } from './convert/converters';
import { OUTPUT_BYTES, RowOutput } from './convert/row-output';
import type { CsvDetail } from './describe';
import { type CsvFile, DataRows, type RowError } from './parse/data-rows';
import { type Dialect, FOLDER_NUMBERS, type Position } from './parse/dialect';
import { Fields, SPECIAL } from './parse/fields';
import { isWorthReadingPlainly, readPlainSpan } from './plain-span';
import type { CsvChunk, Span } from './profile/chunks';
import type { ColumnReading } from './profile/column-types';
import { formatsIn } from './values/date-time-formats';

const MAX_ROWS_AT_ONCE = 5000;

/** A position in one of a chunk's spans. */
interface Checkpoint extends Position {
  readonly span: number;
}

export async function readChunk(
  sources: readonly SourceFile[],
  request: ChunkRequest<CsvDetail, CsvChunk>,
  sink: ChunkSink,
  task: Task,
): Promise<void> {
  const resumeAt = request.resumeAt as Checkpoint | undefined;
  const { files, readings, hasPlainValues } = request.table.detail;
  // A single query for the whole chunk cannot resume from a checkpoint or keep to a rate limit.
  const mayBePlain = hasPlainValues && request.chunk.length === 1 && !resumeAt && task.rate() === undefined;
  for (const [index, span] of request.chunk.entries()) {
    const [source, file] = [sources[span.file], files[span.file]];
    if (!source || !file || index < (resumeAt?.span ?? 0)) continue;
    if (mayBePlain && isWorthReadingPlainly(span)) return readPlainSpan(source, file, span, readings, sink, task);
    const rest = index === resumeAt?.span ? { ...span, offset: resumeAt.offset, line: resumeAt.line } : span;
    const reader = new SpanReader(source.path, file, rest, request);
    for await (const _ of reader.rows.fill(source, task)) {
      // Under a rate limit, writing one second's rows at a time keeps the rate even.
      while (reader.convert(Math.min(task.rate() ?? MAX_ROWS_AT_ONCE, MAX_ROWS_AT_ONCE))) {
        if (reader.output.length > 0) await sink.writeCsv(reader.output.take());
        for (const rejected of reader.rejects.splice(0)) await sink.reject(rejected);
        await sink.checkpoint({ span: index, ...reader.rows.scanner.position } satisfies Checkpoint);
      }
    }
  }
}

/** Turns the rows of one span into staging text and rejects. */
class SpanReader {
  readonly rows: DataRows;
  readonly output = new RowOutput();
  readonly rejects: RejectedRow[] = [];
  readonly #file: CsvFile;
  readonly #converters: readonly Converter[];
  readonly #isText: readonly boolean[];
  readonly #isReformatted: readonly boolean[];
  /** The kept columns, then the filter's. */
  readonly #names: readonly string[];
  readonly #kept: number;
  /** Adds the file's name to a reject's reason if the table has several files. */
  readonly #suffix: string;

  constructor(path: string, file: CsvFile, span: Span, { spec, table }: ChunkRequest<CsvDetail, CsvChunk>) {
    const settings = spec.csv ?? {};
    const { layout, filterColumns = [], detail } = table;
    this.rows = new DataRows(path, file, settings, span, span.end);
    const { dialect, fieldOf, inFolders } = file;
    const [{ fields }, { output }] = [this.rows, this];
    const context = { fields, output, numbers: dialect.numbers, formats: formatsIn(settings) };
    const valueFormats = detail.readings.map((reading) => valueFormatOf(reading, dialect.tool, settings));
    this.#file = file;
    this.#converters = detail.readings.map((reading, column) => {
      const own = { ...context, valueFormat: valueFormats[column] };
      return fieldOf[column] === -1
        ? folderConverter(inFolders?.[column] ?? null, reading, dialect, own)
        : converterOf(reading, own);
    });
    this.#isText = detail.readings.map((reading, column) => keepsEmpty(reading, valueFormats[column]));
    this.#isReformatted = detail.readings.map(({ declared, epoch }, column) =>
      Boolean((declared || epoch) && valueFormats[column]),
    );
    this.#names = [...layout.columns.map(({ name }) => name), ...filterColumns.map(({ sourceName }) => sourceName)];
    this.#kept = layout.columns.length;
    this.#suffix = detail.files.length > 1 ? ` (in ${path})` : '';
  }

  /** Converts up to `maxRows` of the buffered rows. Returns false if there were none. */
  convert(maxRows: number): boolean {
    const { rows, output } = this;
    let count = 0;
    for (; count < maxRows && output.length < OUTPUT_BYTES && rows.next(); count++) {
      const rowError = rows.error ?? this.#convertRow();
      if (rowError) this.#reject(rowError);
    }
    return count > 0;
  }

  #convertRow(): RowError | undefined {
    const { rows, output } = this;
    const { starts, ends } = rows.fields;
    const { fieldOf } = this.#file;
    const rowStart = output.length;
    let column = 0;
    try {
      for (; column < fieldOf.length; column++) {
        const field = fieldOf[column] as number;
        if (field >= 0 && rows.isNull(field, this.#isText[column] as boolean)) output.null();
        else (this.#converters[column] as Converter)(field, starts[field] as number, ends[field] as number);
        if (column === this.#kept - 1) output.integer(rows.scanner.line);
      }
      output.endRow();
      return undefined;
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      output.length = rowStart;
      return { column, reason: error.message };
    }
  }

  #reject({ column, reason }: RowError): void {
    const { fields, scanner } = this.rows;
    const { dialect, fieldOf, inFolders } = this.#file;
    const values = fieldOf.slice(0, this.#kept).map((field, index): string | null => {
      if (field < 0) return inFolders?.[index] ?? null;
      if (field >= fields.count) return null;
      // Surplus fields are appended to the last column, so that the reject holds the whole line.
      if (field === dialect.width - 1 && !fields.hasExpectedWidth && fields.count > dialect.width)
        return fields.texts().slice(field).join(dialect.delimiter);
      return this.rows.isNull(field, this.#isText[index] ?? true) ? null : this.#rejectedText(field, index);
    });
    const name = column === undefined ? undefined : this.#names[column];
    this.rejects.push({ values, column: name, reason: reason + this.#suffix, line: scanner.line });
  }

  /** A rejects file is loaded without a dialect, so values that can be read are converted to the canonical format. */
  #rejectedText(field: number, column: number): string {
    const { fields } = this.rows;
    if (!this.#isReformatted[column] || !fields.hasExpectedWidth) return fields.text(field);
    const start = this.output.length;
    const converted = ignoring(ValueError, () => {
      this.#converters[column]?.(field, fields.starts[field] as number, fields.ends[field] as number);
      return this.output.takeValue(start);
    });
    return converted ?? fields.text(field);
  }
}

/** Converts a folder's value as if each row had it. */
function folderConverter(
  value: string | null,
  reading: ColumnReading,
  dialect: Dialect,
  context: ConverterContext,
): Converter {
  if (value === null || (value === '' && !reading.isText)) return () => context.output.null();
  const fields = new Fields({ ...dialect, width: 1 });
  fields.bytes = Buffer.from(value);
  fields.ends[0] = fields.bytes.length;
  fields.flags[0] = SPECIAL;
  const convert = converterOf(reading, { ...context, fields, numbers: FOLDER_NUMBERS });
  return () => convert(0, 0, fields.bytes.length);
}
