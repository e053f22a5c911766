/** Translates DuckDB's errors. Those raised during execution can quote values, so none of their text is passed on. */
import { isOwnError, JobError, messageOf, RefusedError } from '../../model/errors/errors';
import { quoteText } from '../../model/text/names';

export const MEMORY_VARIABLE = 'CASSFERRY_TRANSFORM_MEMORY';

const mark = (name: string): string => `cassferry:${name}:`;

/** SQL that raises an error which `runFailure` knows by this name. */
export const markedError = (name: string): string => `error(${quoteText(mark(name))})`;

const MARKED: Readonly<Record<string, string>> = {
  'not-a-number':
    'number_key or exact_cast was given a value that is not a finite number. Leave such rows out with WHERE.',
  inexact: 'exact_cast was given a number that its type cannot hold exactly. Give it a type with more digits.',
};

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [
    /^Out of Memory/,
    `it needs more memory or scratch space than it has. Lists that it builds must fit in memory: raise ${MEMORY_VARIABLE} on the worker.`,
  ],
  [
    /^Conversion/,
    'a value cannot be converted to the type of a cast or comparison. TRY_CAST gives null for such values.',
  ],
  [/^Out of Range/, 'a result is too large for its type. Cast the operands to a wider one, such as HUGEINT.'],
  [/^Invalid Input Error: Map keys/, 'a map has a null key, or one key twice. Group or filter its entries first.'],
  [/^Invalid Input Error: More than one row/, 'a scalar subquery returned more than one row. Aggregate them.'],
  [/^Invalid Input/, 'a function refused a value, or error() was called. TRY(…) gives null for such values.'],
];

/** For an error that came before any row was read, and so can quote only the SQL. */
export function bindError(error: unknown, setting: string): unknown {
  if (isOwnError(error) || !/^[\w ]+ Error: /.test(messageOf(error))) return error;
  const [message = ''] = messageOf(error).split(/\n\s*(?:LINE \d+:|Candidate functions:)/);
  const reason = message
    .replace(/^[\w ]+ Error: /, '')
    .replace(/"_cassferry_v\d+",? ?/g, '')
    .replace(/\s*\n\s*/g, ' ')
    .replace(/[\s.,]+$/, '');
  const hint = /VARCHAR/.test(reason) ? ' Numbers of any size and nanosecond times are VARCHAR here: cast them.' : '';
  return new JobError(`${setting} cannot run: ${reason}${/[?!]$/.test(reason) ? '' : '.'}${hint}`);
}

/** `marked` explains further marks. `columns` are the names that a message may repeat. */
export function executionError(
  error: unknown,
  marked: ReadonlyMap<string, string>,
  columns: readonly string[],
): unknown {
  const message = messageOf(error);
  const kind = /^([A-Za-z ]{2,30}) Error: /.exec(message)?.[1];
  if (isOwnError(error) || kind === undefined) return error;
  // A full disk, which names a scratch file and no row.
  if (kind === 'IO') return error;
  const known = [...Object.entries(MARKED), ...marked].find(([name]) => message.includes(mark(name)))?.[1];
  const cause = known ?? CAUSES.find(([pattern]) => pattern.test(message))?.[1] ?? `DuckDB raised a ${kind} error.`;
  const column = /when casting from source column (\S+)/.exec(message)?.[1] ?? '';
  return new RefusedError(`transform failed${columns.includes(column) ? ` on the column ${column}` : ''}: ${cause}`);
}
