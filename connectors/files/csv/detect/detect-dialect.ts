import { mapInParallel } from '../../../../model/concurrency/parallel';
import { containsKind } from '../../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn } from '../../../../model/cql/table-schema';
import { RefusedError } from '../../../../model/errors/errors';
import type { TableSpec } from '../../../../model/job/job';
import type { CsvSettings } from '../../../../model/job/schema';
import type { Task } from '../../../../model/task/task';
import type { SourceFile } from '../../inputs/source-file';
import type { Dialect, FileEncoding, NumberStyle, WriterTool } from '../parse/dialect';
import { ENCODING_REMEDY, WESTERN } from '../parse/encodings';
import { MAX_FIELDS } from '../parse/fields';
import { MAX_RECORD_BYTES } from '../parse/record-scanner';
import { detectEncoding, firstBytes, HEAD_BYTES, textOf } from '../parse/text-stream';
import { traitsOf } from '../parse/writer-tools';
import { type Sample, sampleOf } from './detect-syntax';
import { detectTool, rulesOut, sharedTool } from './detect-tool';
import { headerIndex, looksLikeData, namesWithoutHeader, startsWithHeader } from './header';
import { type SampleRecord, usualWidth } from './sample';

const HEAD_SIZES = [1 << 16, 1 << 21, MAX_RECORD_BYTES + (1 << 20)];
const ENOUGH_RECORDS = 8;

export interface DetectedDialect {
  readonly dialect: Dialect;
  readonly warnings: readonly string[];
}

/** What is known of a file before its lines are read. */
interface FileFacts {
  readonly path: string;
  readonly fileEncoding: FileEncoding;
  readonly tool: WriterTool | undefined;
  readonly spec: TableSpec;
  readonly target: readonly CqlColumn[] | undefined;
}

/** Detects each file's dialect from its first lines. Undefined for an empty file. */
export async function detectDialects(
  files: readonly SourceFile[],
  spec: TableSpec,
  target: readonly CqlColumn[] | undefined,
  task: Task,
): Promise<(DetectedDialect | undefined)[]> {
  const settings = spec.csv ?? {};
  const seen = await mapInParallel(files, 4, async (file) => {
    const { fileEncoding, head } = await detectEncoding(file, settings.encoding, task);
    const tool = detectTool({ path: file.path, bytes: head, isWhole: head.length < HEAD_BYTES }, settings);
    return { file, fileEncoding, tool };
  });
  const shared = sharedTool(seen.map(({ tool }) => tool));
  const formats = typeof spec.blobFormat === 'object' ? Object.values(spec.blobFormat) : [spec.blobFormat];
  const hasBlobs =
    Object.values(spec.types ?? {}).some((type) => /\bblob\b/i.test(type)) ||
    target?.some(({ type }) => containsKind(type, 'blob')) === true;
  const isRuledOut = async (file: SourceFile, fileEncoding: FileEncoding, { name }: WriterTool): Promise<boolean> => {
    const bytes = await firstBytes(textOf(file, fileEncoding, 0, task), HEAD_BYTES);
    return rulesOut({ path: file.path, bytes, isWhole: bytes.length < HEAD_BYTES }, settings, name);
  };
  return mapInParallel(seen, 4, async ({ file, fileEncoding: found, tool: own }) => {
    const tool = shared && !own && (await isRuledOut(file, found, shared)) ? undefined : (shared ?? own);
    // The bytes of a blob say nothing about the encoding of the text.
    const hasBytes = (tool?.name === 'mysql' && hasBlobs) || formats.includes('raw');
    const fileEncoding = hasBytes && !settings.encoding ? { ...found, encoding: 'utf-8' } : found;
    return detectDialect(file, { path: file.path, fileEncoding, tool, spec, target }, task);
  });
}

async function detectDialect(file: SourceFile, facts: FileFacts, task: Task): Promise<DetectedDialect | undefined> {
  for (const size of HEAD_SIZES) {
    const bytes = await firstBytes(textOf(file, facts.fileEncoding, 0, task), size);
    const isWhole = bytes.length < size;
    const sample = sampleOf({ path: file.path, bytes, isWhole }, facts.spec.csv ?? {}, facts.tool);
    const { length } = sample.records;
    if (length >= ENOUGH_RECORDS || (length > 0 && (isWhole || size === HEAD_SIZES.at(-1))))
      return describeSample(sample, facts);
    if (isWhole) return undefined;
  }
  throw new RefusedError(
    `${file.path} has no row within the limit of ${MAX_RECORD_BYTES >> 20} MiB. Is it a CSV file?`,
  );
}

function describeSample(
  { syntax, start, records }: Sample,
  { path, fileEncoding, tool, spec, target }: FileFacts,
): DetectedDialect {
  const settings = spec.csv ?? {};
  const { isExact, mayLackHeader, words, valueFormat } = traitsOf(tool);
  if (syntax.escapes === 'postgres' && syntax.delimiter !== '\t' && settings.delimiter === undefined) {
    throw new RefusedError(
      `${path} has no tabs, which separate the fields in PostgreSQL's text format. If it is CSV, set csv.dialect to postgres-csv. Otherwise set csv.delimiter.`,
    );
  }
  const hasHeader = settings.header ?? (!mayLackHeader || startsWithHeader(records, path, spec, target));
  const index = hasHeader && !isExact && settings.skip === undefined ? headerIndex(records, path) : 0;
  const table = records.slice(index);
  const [first] = table as [SampleRecord];
  const rows = table.slice(hasHeader ? 1 : 0);
  if (hasHeader) checkHeader(first, path, settings);

  const fields = hasHeader ? first.cells.length : usualWidth(rows).width;
  if (fields >= MAX_FIELDS) throw new RefusedError(`${path} has more columns than the limit of ${MAX_FIELDS - 1}.`);
  const isUnused = (field: number): boolean => table.every(({ cells }) => cells.length > fields + 1 || !cells[field]);
  let width = fields;
  while (hasHeader && width > 1 && isUnused(width - 1)) width--;
  const rowsEndInSeparator =
    !isExact && rows.length > 1 && rows.every(({ cells }) => cells.length === fields + 1) && isUnused(fields);
  const isPadded =
    !isExact && settings.trim === undefined && first.hasSpacedValue && !table.some((record) => record.hasUnspacedValue);
  const numbers = numberStyle(rows, syntax.delimiter, settings);
  const tableOrder = target && valueFormat?.writer === 'cqlsh' ? cqlshOrder(target) : undefined;
  const names = hasHeader ? first.cells.slice(0, width) : namesWithoutHeader(path, width, spec, tableOrder);
  const dialect: Dialect = {
    ...fileEncoding,
    ...syntax,
    trim: settings.trim ?? isPadded,
    width,
    spare: fields - width + (rowsEndInSeparator ? 1 : 0),
    names,
    dataStart: hasHeader ? first.next : isExact ? start : first.start,
    numbers,
    quotesAll: !isExact && rows.every((row) => row.quotesAll),
    tool,
  };
  const notes: [boolean, string][] = [
    [tool?.isRecognised === true, `${path} is read as ${words}. If another tool wrote it, set csv.dialect`],
    [
      !hasHeader && !spec.columns && names[0] === tableOrder?.[0],
      `${path} has no header, and is read in the order of the target's columns: ${names.join(', ')}. For another order, set columns`,
    ],
    [
      !hasHeader && settings.header === undefined && names[0] === 'column1' && !spec.rename,
      `${path} has no header. List its columns in their order under columns`,
    ],
    [
      fileEncoding.encoding === WESTERN && !settings.encoding,
      `${path} is not UTF-8, and is read as Windows-1252 (csv.encoding)`,
    ],
    [index > 0, `the header of ${path} is on line ${first.start.line}, and what is above it is skipped (csv.skip)`],
    [isPadded, `${path} has a space after each separator, so its values are trimmed (csv.trim)`],
    [numbers.mark === ',' && !settings.decimal, `the numbers of ${path} are read with a decimal comma (csv.decimal)`],
  ];
  return { dialect, warnings: notes.filter(([applies]) => applies).map(([, warning]) => warning) };
}

/** The order in which COPY TO writes a table that it is given no columns for. */
function cqlshOrder(columns: readonly CqlColumn[]): string[] {
  const names = (isKey: boolean): string[] =>
    columns.filter((column) => isKeyColumn(column) === isKey).map(({ name }) => name);
  return [...names(true), ...names(false).sort()];
}

function checkHeader(header: SampleRecord, path: string, settings: CsvSettings): void {
  const location = `line ${header.start.line} of ${path}`;
  if (!header.isUtf8 || header.cells.some((cell) => cell.includes('\0')))
    throw new RefusedError(`the header on ${location} is not valid text. ${ENCODING_REMEDY}.`);
  if (header.isBroken)
    throw new RefusedError(
      `the header on ${location} has broken quotes. Correct it, or set csv.delimiter, csv.quoting or csv.dialect.`,
    );
  if (settings.header === undefined && looksLikeData(header)) {
    throw new RefusedError(
      `${location} looks like data and not like a header. Set csv.header to false if the file has none, or to true if this line is the header. ` +
        'For an export from cqlsh, PostgreSQL or MySQL, set csv.dialect.',
    );
  }
}

/** Locales with a decimal comma separate fields with semicolons, so a decimal comma is detected only in such files. */
function numberStyle(rows: readonly SampleRecord[], delimiter: string, { decimal }: CsvSettings): NumberStyle {
  if (decimal !== undefined) return { mark: decimal, certainty: 'known' };
  if (delimiter !== ';') return { mark: '.', certainty: 'usual' };
  const shows = (pattern: RegExp): boolean => rows.some(({ cells }) => cells.some((cell) => pattern.test(cell)));
  const comma = shows(/^-?(?![1-9]\d{0,2},\d{3}$)\d{1,30}([. \u00a0\u202f]\d{3})*,\d+$/);
  const point = shows(/^-?(?![1-9]\d{0,2}\.\d{3}$)\d+\.\d+$/);
  if (comma && !point) return { mark: ',', certainty: 'known' };
  return { mark: '.', certainty: point && !comma ? 'usual' : 'doubtful' };
}
