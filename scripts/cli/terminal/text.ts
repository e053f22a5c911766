/** Words, sizes and tables for a terminal. */
import { count } from '../../../model/text/counts';

/** Control characters, line separators, and the marks that reverse the direction of text. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Escapes what a terminal would interpret, so that any name or value prints as one line. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

/** The escapes of `printable` are JSON's own, so this parses to the same value. */
export function printableJson(value: unknown): string {
  return printableLines(JSON.stringify(value, null, 2));
}

export function bytes(value: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), 4);
  return power === 0 ? `${value} B` : `${(value / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

/** In the decimal units that `--max-size` and `--node-size` take. */
export function decimalBytes(value: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), 4);
  return `${Number((value / 1000 ** power).toFixed(1))} ${['', 'k', 'M', 'G', 'T'][power]}B`;
}

/** A value cut to fit a column. */
export function shortened(value: string | null | undefined, most = 40): string {
  if (value == null) return 'null';
  const characters = [...value.slice(0, 2 * most + 2)];
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : value;
}

export type TableCell = string | number | undefined;

/** Aligned columns, a line each. A column that holds a number is right-aligned. */
export function table(rows: readonly (readonly TableCell[])[]): string[] {
  const texts = rows.map((row) => row.map((cell) => (typeof cell === 'number' ? count(cell) : printable(cell ?? ''))));
  const columns = (texts[0] ?? []).map((_, index) => ({
    width: texts.reduce((most, row) => Math.max(most, row[index]?.length ?? 0), 0),
    isNumeric: rows.some((row) => typeof row[index] === 'number'),
  }));
  return texts.map((row) =>
    columns
      .map(({ width, isNumeric }, index) => (row[index] ?? '')[isNumeric ? 'padStart' : 'padEnd'](width))
      .join('  ')
      .trimEnd(),
  );
}

const WIDEST_TABLE = 140;

/** Rows of values under their column names: a table, or a block for each row where that would be too wide. */
export function rowLines(names: readonly string[], rows: readonly (readonly (string | null)[])[]): string[] {
  const wide = table([names, ...rows.map((row) => row.map((value) => shortened(value)))]);
  if (wide.every((line) => line.length <= WIDEST_TABLE)) return wide;
  return rows.flatMap((row, index) => [
    `row ${index + 1}`,
    ...indented(table(names.map((name, column) => [name, shortened(row[column], 100)]))),
  ]);
}

/** Joins the blocks that are not empty, with a blank line between them. */
export function blocks(...all: readonly (readonly string[])[]): string[] {
  return all.flatMap((lines) => (lines.length > 0 ? ['', ...lines] : [])).slice(1);
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/** Quotes a word for a shell, if it needs that. */
export function shellWord(word: string): string {
  return /^[\w./:=@+-]+$/.test(word) ? word : `'${printable(word).replaceAll("'", "'\\''")}'`;
}
