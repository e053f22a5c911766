import { JobError } from '../errors/errors';

/** One part of a dotted name, as the user wrote it. Its database decides how an unquoted one folds. */
export interface Identifier {
  readonly text: string;
  readonly quoted: boolean;
}

const IDENTIFIER = /\s*(?:"((?:[^"]|"")+)"|([^\s".]+))\s*(\.|$)/y;

/** Splits `schema."My Table"` into its parts. Undefined where the text is no dotted name. */
export function splitName(name: string): Identifier[] | undefined {
  const parts: Identifier[] = [];
  IDENTIFIER.lastIndex = 0;
  for (let match = IDENTIFIER.exec(name); match; match = IDENTIFIER.exec(name)) {
    const [, quoted, bare, separator] = match;
    parts.push({ text: quoted?.replaceAll('""', '"') ?? bare ?? '', quoted: quoted !== undefined });
    if (separator === '') return parts;
  }
  return undefined;
}

/** The parts of a `from` that names a table, folded as its database folds them. */
export function foldName(name: string, fold: 'lower' | 'upper'): string[] {
  const parts = splitName(name);
  if (!parts || parts.length > 2) {
    throw new JobError(`${name} is not a table name. Write table or schema.table, with "quotes" around unusual names.`);
  }
  return parts.map(({ text, quoted }) => (quoted ? text : fold === 'lower' ? text.toLowerCase() : text.toUpperCase()));
}

/** Whether the name is `schema.*`. */
export function isWildcard(name: string): boolean {
  const parts = splitName(name);
  return parts?.length === 2 && parts[1]?.text === '*' && !parts[1].quoted;
}

/** Quotes a name for CQL, PostgreSQL, Oracle or DuckDB, which all double the quote. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Quotes a string for CQL, Oracle or DuckDB, and for PostgreSQL with standard_conforming_strings on. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** `CASE_NUMBER`, `Case Number` and `caseNumber` all give `case_number`. */
export function snakeCase(name: string): string {
  if (/^[a-z0-9_]+$/.test(name)) return name;
  const words = name
    .normalize('NFC')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2')
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  return words ? words.join('_') : name;
}

const NAME_FORMS: readonly ((text: string) => string)[] = [(text) => text, (text) => text.toLowerCase(), snakeCase];

/**
 * Finds the item that a column name in a job refers to. A quoted name must match exactly. An unquoted one matches
 * exactly if possible, and otherwise regardless of case and spacing. `aliases` gives each item's names, the preferred
 * one first.
 */
export function nameFinder<T>(items: readonly T[], aliases: (item: T) => string[]): (name: string) => T | undefined {
  const named = items.map((item) => ({ item, names: aliases(item) }));
  const indexes: Map<string, T>[] = [];
  const indexBy = (form: (text: string) => string): Map<string, T> => {
    const index = new Map<string, T>();
    for (const rank of named[0]?.names.keys() ?? []) {
      for (const { item, names } of named) {
        const key = form(names[rank] ?? '');
        if (!index.has(key)) index.set(key, item);
      }
    }
    return index;
  };
  return (name) => {
    const quoted = /^"(.+)"$/s.exec(name)?.[1]?.replaceAll('""', '"');
    for (const [at, form] of NAME_FORMS.entries()) {
      indexes[at] ??= indexBy(form);
      const found = indexes[at].get(form(quoted ?? name));
      if (found || quoted !== undefined) return found;
    }
    return undefined;
  };
}

/** Comparing two names costs the product of their lengths. */
const LONGEST_COMPARED = 200;

/** A sentence that suggests the nearest candidate, or lists them where none is near. */
export function suggest(word: string, candidates: readonly string[]): string {
  if (candidates.length === 0) return '';
  const [nearest] = candidates
    .filter((candidate) => Math.max(word.length, candidate.length) <= LONGEST_COMPARED)
    .map((candidate) => ({ candidate, distance: editDistance(word.toLowerCase(), candidate.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  if (nearest && nearest.distance <= Math.max(2, word.length / 3)) return `Did you mean ${nearest.candidate}?`;
  return `Choose from: ${candidates.slice(0, 30).join(', ')}${candidates.length > 30 ? ', …' : ''}.`;
}

function editDistance(a: string, b: string): number {
  let beforePrevious: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const change = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      // Two swapped adjacent letters count as one edit.
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (beforePrevious[j - 2] ?? change) + 1 : change;
      row.push(Math.min(change, swap, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    [beforePrevious, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}
