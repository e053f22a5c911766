import { JobError, RefusedError } from '../../../../model/errors';
import type { TableSpec } from '../../../../model/job/job';
import type { CsvSettings } from '../../../../model/job/schema';
import type { Task } from '../../../task';
import type { SourceFile } from '../source-file';
import type { Dialect, NumberStyle, Packing, Position } from './dialect';
import { ENCODING_REMEDY, WESTERN } from './encodings';
import { MAX_FIELDS } from './fields';
import { headerIndex, looksLikeData, namesWithoutHeader } from './header';
import { MAX_RECORD_BYTES } from './record-scanner';
import { type Head, type SampleRecord, sampleRecords, usualWidth } from './sample';
import { firstBytes, packingOf, textOf } from './text-stream';

const HEAD_SIZES = [1 << 16, 1 << 21, MAX_RECORD_BYTES + (1 << 20)];
const ENOUGH_RECORDS = 8;
const DELIMITERS = [',', ';', '\t', '|'];

export interface Sniffed {
  readonly dialect: Dialect;
  readonly warnings: readonly string[];
}

interface Sample {
  readonly syntax: Pick<Dialect, 'delimiter' | 'quoting' | 'bareReturns'>;
  readonly records: readonly SampleRecord[];
}

/** Works out how a file is written from its first lines. Undefined where it is empty. */
export async function sniff(file: SourceFile, spec: TableSpec, task: Task): Promise<Sniffed | undefined> {
  const settings = spec.csv ?? {};
  const packing = await packingOf(file, settings.encoding, task);
  for (const size of HEAD_SIZES) {
    const bytes = await firstBytes(textOf(file, packing, 0, task), size);
    const isWhole = bytes.length < size;
    const sample = sampleOf(file.path, bytes, isWhole, settings);
    const { length } = sample.records;
    if (length >= ENOUGH_RECORDS || (length > 0 && (isWhole || size === HEAD_SIZES.at(-1))))
      return describeSample(file.path, sample, packing, spec);
    if (isWhole) return undefined;
  }
  throw new RefusedError(
    `${file.path} has no row within the limit of ${MAX_RECORD_BYTES >> 20} MiB. Is it a CSV file?`,
  );
}

function sampleOf(path: string, bytes: Buffer, isWhole: boolean, settings: CsvSettings): Sample {
  const text = bytes.toString('latin1', 0, 1 << 21);
  const bareReturns = /\r{0,2}\n|\r/.exec(text.replace(/"[^"]*"/g, ''))?.[0] === '\r';
  const lineEnd = bareReturns ? /\r\n?|\n/g : /\n/g;
  let start: Position = { offset: text.startsWith('\xef\xbb\xbf') ? 3 : 0, line: 1 };
  // Excel's way to name the separator.
  const named = /^"?sep=([ -~\t])"?[\r\n]/i.exec(text.slice(start.offset, 16))?.[1];
  while (start.line <= (settings.skip ?? (named ? 1 : 0))) {
    lineEnd.lastIndex = start.offset;
    start = { offset: lineEnd.test(text) ? lineEnd.lastIndex : bytes.length, line: start.line + 1 };
  }
  const head: Head = { path, bytes, start, isWhole };
  const known = settings.delimiter === undefined ? named : delimiterOf(settings.delimiter);
  const usual = /\.(tsv|tab)(\.gz)?$/i.test(path) ? '\t' : ',';
  const candidates = known ? [known] : new Set([usual, ...DELIMITERS.filter((delimiter) => text.includes(delimiter))]);
  const samples = [...candidates].map((delimiter): Sample => {
    const syntax = { delimiter, quoting: settings.quoting ?? 'double', bareReturns };
    return { syntax, records: sampleRecords(head, syntax) };
  });
  return samples.reduce((best, sample) => (merit(sample, settings) > merit(best, settings) ? sample : best));
}

function delimiterOf(setting: string): string {
  if (/["\r\n]/.test(setting)) throw new JobError('csv.delimiter cannot hold a quote or a line break.');
  return /^(\\t|tab)$/i.test(setting) ? '\t' : setting;
}

/** The right delimiter gives most records one width, the header among them. Of two such, it gives the greater. */
function merit({ records }: Sample, settings: CsvSettings): number {
  const whole = records.filter(({ isBroken }) => !isBroken);
  const { width, count } = usualWidth(whole);
  const [first] = whole;
  const splitsFirst = first !== undefined && first.cells.length > 1;
  if (width < 2) return splitsFirst ? 0.02 : 0.01;
  const top = whole.find(({ cells }) => cells.length === width);
  // Values that each hold a comma, under a header with none, are one column.
  const mayHaveTitle = settings.skip === undefined && top !== undefined && !looksLikeData(top);
  const isHeaded = splitsFirst || settings.header === false || mayHaveTitle;
  return isHeaded ? count / records.length + width / 1e6 : 0;
}

function describeSample(path: string, { syntax, records }: Sample, packing: Packing, spec: TableSpec): Sniffed {
  const settings = spec.csv ?? {};
  const hasHeader = settings.header !== false;
  const index = hasHeader && settings.skip === undefined ? headerIndex(records, path) : 0;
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
    rows.length > 1 && rows.every(({ cells }) => cells.length === fields + 1) && isUnused(fields);
  const isPadded = settings.trim === undefined && first.isSpaced && !table.some((record) => record.isTight);
  const numbers = numberStyle(rows, syntax.delimiter, settings);
  const dialect: Dialect = {
    ...packing,
    ...syntax,
    trim: settings.trim ?? isPadded,
    width,
    spare: fields - width + (rowsEndInSeparator ? 1 : 0),
    names: hasHeader ? first.cells.slice(0, width) : namesWithoutHeader(width, spec),
    dataStart: hasHeader ? first.next : first.start,
    numbers,
    quotesAll: rows.every((row) => row.quotesAll),
  };
  const notes: [boolean, string][] = [
    [
      packing.encoding === WESTERN && !settings.encoding,
      `${path} is not UTF-8, and is read as Windows-1252 (csv.encoding)`,
    ],
    [index > 0, `the header of ${path} is on line ${first.start.line}, and what is above it is skipped (csv.skip)`],
    [isPadded, `${path} has a space after each separator, so its values are trimmed (csv.trim)`],
    [numbers.mark === ',' && !settings.decimal, `the numbers of ${path} are read with a decimal comma (csv.decimal)`],
  ];
  return { dialect, warnings: notes.filter(([applies]) => applies).map(([, warning]) => warning) };
}

function checkHeader(header: SampleRecord, path: string, settings: CsvSettings): void {
  const place = `line ${header.start.line} of ${path}`;
  if (!header.isUtf8 || header.cells.some((cell) => cell.includes('\0')))
    throw new RefusedError(`the header on ${place} is not valid text. ${ENCODING_REMEDY}.`);
  if (header.isBroken)
    throw new RefusedError(`the header on ${place} has broken quotes. Mend it, or set csv.delimiter or csv.quoting.`);
  if (settings.header === undefined && looksLikeData(header)) {
    throw new RefusedError(
      `${place} looks like data and not like a header. Set csv.header to false if the file has none, or to true if this is it.`,
    );
  }
}

/** Semicolons part the fields where the comma is the decimal mark, so only there is a comma taken for one unasked. */
function numberStyle(rows: readonly SampleRecord[], delimiter: string, { decimal }: CsvSettings): NumberStyle {
  if (decimal !== undefined) return { mark: decimal, certainty: 'known' };
  if (delimiter !== ';') return { mark: '.', certainty: 'usual' };
  const shows = (pattern: RegExp): boolean => rows.some(({ cells }) => cells.some((cell) => pattern.test(cell)));
  const comma = shows(/^-?(?![1-9]\d{0,2},\d{3}$)\d{1,30}([. \u00a0\u202f]\d{3})*,\d+$/);
  const point = shows(/^-?(?![1-9]\d{0,2}\.\d{3}$)\d+\.\d+$/);
  if (comma && !point) return { mark: ',', certainty: 'known' };
  return { mark: '.', certainty: point && !comma ? 'usual' : 'doubtful' };
}
