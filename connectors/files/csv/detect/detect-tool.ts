/** Detects the tool that wrote a file, from features of its first rows that standard CSV does not have. */
import type { CsvSettings } from '../../../../model/job/schema';
import type { WriterTool, WriterToolName } from '../parse/dialect';
import { type Sample, sampleOf } from './detect-syntax';
import { type FileStart, usualWidth } from './sample';

const NULL_FIELD = /(^|[\t,;|])\\N([\t,;|]|$)/m;
const BYTEA_FIELD = /(^|[\t,;|])\\\\x(?:[\da-f]{2})+([\t,;|]|$)/m;
/** Four backslashes that begin a value or a pattern are more often a network path with its own escapes. */
const CQLSH_BACKSLASH = /[\w:]\\{4}/;
const DSBULK_NAME = /(^|\/)output-\d{6}\.csv(\.gz)?$/;

type FileHead = Omit<FileStart, 'start'>;

/** The tool that `csv.dialect` names, or else the detected one. */
export function detectTool(head: FileHead, settings: CsvSettings): WriterTool | undefined {
  const { dialect, quoting } = settings;
  if (dialect === 'cqlsh') {
    const isOld = !validSample(head, settings, 'cqlsh') && validSample(head, settings, 'cqlsh-old');
    return { name: isOld ? 'cqlsh-old' : 'cqlsh', isRecognised: false };
  }
  if (dialect !== undefined) return { name: dialect, isRecognised: false };
  const name = quoting === undefined ? detect(head, settings) : undefined;
  return name && { name, isRecognised: true };
}

/** The files of one table come from one tool, although it may be detectable in only some of them. */
export function sharedTool(tools: readonly (WriterTool | undefined)[]): WriterTool | undefined {
  const names = new Set(tools.map((tool) => tool?.name));
  names.delete(undefined);
  // A file with no backslash in a value fits both.
  if (names.has('cqlsh-old')) names.delete('cqlsh');
  return names.size === 1 ? tools.find((tool) => names.has(tool?.name)) : undefined;
}

/** Whether a file is standard CSV that this tool would not have written. */
export function rulesOut(head: FileHead, settings: CsvSettings, name: WriterToolName): boolean {
  const standard = validSample(head, settings, 'standard');
  if (!standard) return false;
  const sample = validSample(head, settings, name);
  // Rows from cqlsh on older Python are rejected later, with a reason that names `cqlsh-old`.
  if (!sample) return name !== 'cqlsh' || !validSample(head, settings, 'cqlsh-old');
  if (name === 'postgres') return sample.syntax.delimiter !== '\t';
  return standard.records.some(({ cells, forms }) =>
    cells.some((cell, field) => forms[field] === 'quoted' && /(?<!\\)"/.test(cell)),
  );
}

function detect(head: FileHead, settings: CsvSettings): WriterToolName | undefined {
  if (DSBULK_NAME.test(head.path) && validSample(head, settings, 'dsbulk') && !rulesOut(head, settings, 'dsbulk'))
    return 'dsbulk';
  if (!head.bytes.includes(0x5c)) return undefined;
  const text = head.bytes.toString('latin1');
  /** Whether the first rows are valid in this tool's dialect, and contain its distinctive feature. */
  const shows = (
    name: WriterToolName,
    hasFeature: (text: string) => boolean,
    test = (_: Sample): boolean => true,
  ): boolean => {
    const sample = hasFeature(text) ? validSample(head, settings, name) : undefined;
    return sample !== undefined && hasFeature(text.slice(0, sample.records.at(-1)?.next.offset)) && test(sample);
  };
  /** Whether a value is quoted that needs no quotes, as with MySQL's ENCLOSED BY. */
  const isEnclosed = ({ records, syntax }: Sample): boolean =>
    records.some(({ cells, forms }) =>
      cells.some(
        (cell, field) => forms[field] === 'quoted' && /^[^\s"]+$/.test(cell) && !cell.includes(syntax.delimiter),
      ),
    );

  // If the job sets csv.null, `\N` is no evidence of a tool.
  if (settings.null === undefined) {
    const hasNull = (rows: string): boolean => NULL_FIELD.test(rows);
    const isBare = ({ syntax, records }: Sample): boolean =>
      syntax.delimiter === '\t' &&
      !records.some(({ cells }) => cells.some((cell) => /^"([^"]|"")*"$/.test(cell.slice(0, 1000))));
    if (shows('postgres', (rows) => hasNull(rows) || BYTEA_FIELD.test(rows), isBare)) return 'postgres';
    const hasMysqlEscape = (rows: string): boolean => /\\[0\t\n,;|"]/.test(rows.replaceAll('\\\\', ''));
    if (shows('mysql', (rows) => hasNull(rows) && hasMysqlEscape(rows) && !BYTEA_FIELD.test(rows))) return 'mysql';
    if (shows('mysql', hasNull, isEnclosed)) return 'mysql';
  }

  const hasEscapedQuote = (rows: string): boolean => rows.includes('\\"');
  const escapesBareQuote = ({ records }: Sample): boolean =>
    records.some(({ cells, forms }) => cells.some((cell, field) => forms[field] === 'bare' && cell.includes('"')));
  const isMinimal = ({ records, syntax }: Sample): boolean =>
    records.every(({ cells, forms, hasBareQuote }) =>
      cells.every((cell, field) => !hasBareQuote && (forms[field] !== 'quoted' || cell.includes(syntax.delimiter))),
    );
  const hasCqlshEscape = (rows: string): boolean => hasEscapedQuote(rows) || CQLSH_BACKSLASH.test(rows);
  const endsInCrlf = /^[^\n]*\r\n/.test(text);
  if (shows('cqlsh', hasCqlshEscape, (sample) => isMinimal(sample) && (endsInCrlf || escapesBareQuote(sample))))
    return 'cqlsh';
  const hasNoBareQuote = ({ records }: Sample): boolean => !records.some(({ hasBareQuote }) => hasBareQuote);
  if (shows('cqlsh-old', hasEscapedQuote, (sample) => hasNoBareQuote(sample) && escapesBareQuote(sample)))
    return 'cqlsh-old';
  return shows('backslash', hasEscapedQuote) && !validSample(head, settings, 'standard') ? 'backslash' : undefined;
}

/** The first rows as this tool writes them, if all are well-formed and of one width. */
function validSample(head: FileHead, settings: CsvSettings, name: WriterToolName): Sample | undefined {
  const sample = sampleOf(head, settings, { name, isRecognised: true });
  const { records } = sample;
  const fits =
    usualWidth(records).count === records.length && !records.some((row) => row.isBroken || row.hasUnknownEscape);
  return fits && records.length > 0 ? sample : undefined;
}
