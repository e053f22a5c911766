/** Tells the tool that wrote a file from its first rows, where they hold what no standard CSV file would. */
import type { CsvSettings } from '../../../../model/job/schema';
import type { WriterTool, WriterToolName } from '../parse/writer-tools';
import { type Sample, sampleOf } from './detect-syntax';
import { type FileStart, usualWidth } from './sample';

const NULL_FIELD = /(^|[\t,;|])\\N([\t,;|]|$)/m;
const BYTEA_FIELD = /(^|[\t,;|])\\\\x(?:[\da-f]{2})+([\t,;|]|$)/m;
/** Four backslashes that begin a value or a pattern are more often a network path with its own escapes. */
const CQLSH_BACKSLASH = /[\w:]\\{4}/;
const DSBULK_NAME = /(^|\/)output-\d{6}\.csv(\.gz)?$/;

type FileHead = Omit<FileStart, 'start'>;

/** The tool that `csv.dialect` names or that the file shows. */
export function detectTool(head: FileHead, settings: CsvSettings): WriterTool | undefined {
  const { dialect, quoting } = settings;
  if (dialect === 'cqlsh') {
    const isOld = !fitting(head, settings, 'cqlsh') && fitting(head, settings, 'cqlsh-old');
    return { name: isOld ? 'cqlsh-old' : 'cqlsh', isRecognised: false };
  }
  if (dialect !== undefined) return { name: dialect, isRecognised: false };
  const name = quoting === undefined ? recognise(head, settings) : undefined;
  return name && { name, isRecognised: true };
}

/** Files of one table come from one tool, though not each of them may show it. */
export function sharedTool(tools: readonly (WriterTool | undefined)[]): WriterTool | undefined {
  const names = new Set(tools.map((tool) => tool?.name));
  names.delete(undefined);
  // A file with no backslash in a value fits both.
  if (names.has('cqlsh-old')) names.delete('cqlsh');
  return names.size === 1 ? tools.find((tool) => names.has(tool?.name)) : undefined;
}

/** Whether a file is standard CSV that this tool would not have written. */
export function rulesOut(head: FileHead, settings: CsvSettings, name: WriterToolName): boolean {
  const standard = fitting(head, settings, 'standard');
  if (!standard) return false;
  const sample = fitting(head, settings, name);
  // The rejects of the older writer's rows name its dialect.
  if (!sample) return name !== 'cqlsh' || !fitting(head, settings, 'cqlsh-old');
  if (name === 'postgres') return sample.syntax.delimiter !== '\t';
  return standard.records.some(({ cells, forms }) =>
    cells.some((cell, field) => forms[field] === 'quoted' && /(?<!\\)"/.test(cell)),
  );
}

function recognise(head: FileHead, settings: CsvSettings): WriterToolName | undefined {
  if (DSBULK_NAME.test(head.path) && fitting(head, settings, 'dsbulk') && !rulesOut(head, settings, 'dsbulk'))
    return 'dsbulk';
  if (!head.bytes.includes(0x5c)) return undefined;
  const text = head.bytes.toString('latin1');
  /** Whether the rows that the tool reads without a fault hold its sign. */
  const shows = (
    name: WriterToolName,
    sign: (text: string) => boolean,
    test = (_: Sample): boolean => true,
  ): boolean => {
    const sample = sign(text) ? fitting(head, settings, name) : undefined;
    return sample !== undefined && sign(text.slice(0, sample.records.at(-1)?.next.offset)) && test(sample);
  };
  /** A CSV writer quotes a value only for what it holds. */
  const isEnclosed = ({ records, syntax }: Sample): boolean =>
    records.some(({ cells, forms }) =>
      cells.some(
        (cell, field) => forms[field] === 'quoted' && /^[^\s"]+$/.test(cell) && !cell.includes(syntax.delimiter),
      ),
    );

  // A job that names the marker has said what it means.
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
  const hasCqlshSign = (rows: string): boolean => hasEscapedQuote(rows) || CQLSH_BACKSLASH.test(rows);
  const endsInCrlf = /^[^\n]*\r\n/.test(text);
  if (shows('cqlsh', hasCqlshSign, (sample) => isMinimal(sample) && (endsInCrlf || escapesBareQuote(sample))))
    return 'cqlsh';
  const hasNoBareQuote = ({ records }: Sample): boolean => !records.some(({ hasBareQuote }) => hasBareQuote);
  if (shows('cqlsh-old', hasEscapedQuote, (sample) => hasNoBareQuote(sample) && escapesBareQuote(sample)))
    return 'cqlsh-old';
  return shows('backslash', hasEscapedQuote) && !fitting(head, settings, 'standard') ? 'backslash' : undefined;
}

/** The first rows as this tool writes them, if all are well-formed and of one width. */
function fitting(head: FileHead, settings: CsvSettings, name: WriterToolName): Sample | undefined {
  const sample = sampleOf(head, settings, { name, isRecognised: true });
  const { records } = sample;
  const fits =
    usualWidth(records).count === records.length && !records.some((row) => row.isBroken || row.hasUnknownEscape);
  return fits && records.length > 0 ? sample : undefined;
}
