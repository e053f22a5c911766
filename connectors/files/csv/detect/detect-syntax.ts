/** Tries each delimiter and quoting style on a file's first lines, and chooses the best fit. */
import { JobError } from '../../../../model/errors/errors';
import type { CsvSettings } from '../../../../model/job/schema';
import type { Position, WriterTool } from '../parse/dialect';
import { traitsOf } from '../parse/writer-tools';
import { looksLikeData } from './header';
import { type FileStart, type SampleRecord, type SampleSyntax, sampleRecords, usualWidth } from './sample';

const DELIMITERS = [',', ';', '\t', '|'];

export interface Sample {
  readonly syntax: SampleSyntax;
  /** Where the table may begin. */
  readonly start: Position;
  readonly records: readonly SampleRecord[];
}

export function sampleOf(file: Omit<FileStart, 'start'>, settings: CsvSettings, tool: WriterTool | undefined): Sample {
  const { path, bytes } = file;
  const { escapes, quoting: defaultQuoting = 'double', delimiter: defaultDelimiter, mayLackHeader } = traitsOf(tool);
  const text = bytes.toString('latin1', 0, 1 << 21);
  const bareReturns = !escapes && /\r{0,2}\n|\r/.exec(text.replace(/"[^"]*"/g, ''))?.[0] === '\r';
  const lineEnd = bareReturns ? /\r\n?|\n/g : /\n/g;
  let start: Position = { offset: text.startsWith('\xef\xbb\xbf') ? 3 : 0, line: 1 };
  // Excel's way to name the separator.
  const named = /^"?sep=([ -~\t])"?[\r\n]/i.exec(text.slice(start.offset, 16))?.[1];
  while (start.line <= (settings.skip ?? (named ? 1 : 0))) {
    lineEnd.lastIndex = start.offset;
    start = { offset: lineEnd.test(text) ? lineEnd.lastIndex : bytes.length, line: start.line + 1 };
  }
  const head: FileStart = { ...file, start };
  const known = settings.delimiter === undefined ? named : delimiterOf(settings.delimiter);
  const usual = defaultDelimiter ?? (/\.(tsv|tab)(\.gz)?$/i.test(path) ? '\t' : ',');
  // PostgreSQL leaves any other delimiter unescaped in a value, and any tab escaped.
  const isFixed = escapes === 'postgres' && text.includes('\t');
  const others = isFixed ? [] : DELIMITERS.filter((delimiter) => text.includes(delimiter));
  const samples = [...(known ? [known] : new Set([usual, ...others]))].flatMap((delimiter): Sample[] => {
    const syntax = { delimiter, quoting: settings.quoting ?? defaultQuoting, bareReturns, ...(escapes && { escapes }) };
    if (escapes !== 'mysql') return [{ syntax, start, records: sampleRecords(head, syntax) }];
    // MySQL leaves a CR in a value as it is, and an LF too where lines end in CRLF.
    const lineEnds = text.includes('\r\n') ? (['\r\n', '\n'] as const) : (['\n'] as const);
    return lineEnds.map((end) => mysqlSample(head, { ...syntax, lineEnd: end }, settings));
  });
  const scoreOf = (sample: Sample): number =>
    score(
      sample,
      mayLackHeader ? { header: false, ...settings } : settings,
      sample.syntax.delimiter === defaultDelimiter,
    );
  return samples.reduce((best, sample) => (scoreOf(sample) > scoreOf(best) ? sample : best));
}

/** With ENCLOSED BY, MySQL quotes all text, and all values of a column or none, and escapes every other quote. */
function mysqlSample(head: FileStart, syntax: SampleSyntax, settings: CsvSettings): Sample {
  const { start } = head;
  const records = sampleRecords(head, syntax);
  if (settings.quoting !== undefined) return { syntax, start, records };
  // A header may have been added by another program.
  const rows = records.length > 1 && !looksLikeData(records[0] as SampleRecord) ? records.slice(1) : records;
  const forms = rows[0]?.cells.map((_, field) => new Set(rows.flatMap(({ forms }) => forms[field] ?? []))) ?? [];
  const isEnclosed =
    rows.every((row) => !row.isBroken && !row.hasBareQuote && !hasBareText(row)) &&
    forms.every((seen) => !(seen.has('quoted') && seen.has('bare'))) &&
    (syntax.delimiter !== '\t' || forms.some((seen) => seen.has('quoted')));
  if (isEnclosed) return { syntax, start, records };
  const bare = { ...syntax, quoting: 'none' as const };
  return { syntax: bare, start, records: sampleRecords(head, bare) };
}

function hasBareText({ cells, forms }: SampleRecord): boolean {
  return cells.some((cell, field) => forms[field] === 'bare' && cell !== 'NULL' && /[a-z]{2}/i.test(cell));
}

function delimiterOf(setting: string): string {
  if (/["\r\n]/.test(setting)) throw new JobError('csv.delimiter cannot hold a quote or a line break.');
  return /^(\\t|tab)$/i.test(setting) ? '\t' : setting;
}

/**
 * The right delimiter gives most records the same width, including the header. In a tie, the tool's default wins, and
 * then the one that gives more columns.
 */
function score({ records }: Sample, settings: CsvSettings, isToolDefault: boolean): number {
  const whole = records.filter(({ isBroken }) => !isBroken);
  const { width, count } = usualWidth(whole);
  const [first] = whole;
  const splitsFirst = first !== undefined && first.cells.length > 1;
  if (width < 2) return splitsFirst ? 0.02 : 0.01;
  const top = whole.find(({ cells }) => cells.length === width);
  // Values that each hold a comma, under a header with none, are one column.
  const mayHaveTitle = settings.skip === undefined && top !== undefined && !looksLikeData(top);
  const isHeaded = splitsFirst || settings.header === false || mayHaveTitle;
  return isHeaded ? count / records.length + (isToolDefault ? 1e-3 : width / 1e6) : 0;
}
