import { cqlName, cqlTable } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { Cell } from '../../../model/values/elements';
import { encodeInt64 } from '../../../model/values/scalars';
import { type Change, type Mutation, NEVER, type Slice } from './operation';

/** Values are bound as bytes, text, int or boolean, which no encoding option of the client changes. */
export type Parameter = Cell | string | number | boolean;

export interface Statement {
  readonly query: string;
  readonly params: Parameter[];
}

export function whereOf({ key, bounds = [] }: Slice): Statement {
  const terms = [
    ...[...key.keys()].map((column) => `${cqlName(column)} = ?`),
    ...bounds.map(({ column, operator }) => `${cqlName(column)} ${operator} ?`),
  ];
  return { query: `WHERE ${terms.join(' AND ')}`, params: [...key.values(), ...bounds.map(({ value }) => value)] };
}

function usingOf({ kind, timestamp, expires }: Mutation): Statement {
  const params = [encodeInt64(timestamp)];
  if (kind === 'delete' || expires === undefined) return { query: 'USING TIMESTAMP ?', params };
  // A write repeated after its expiry must still hide what it replaced, so it is written with the shortest life.
  const ttl = expires === NEVER ? 0 : Math.max(1, Math.ceil((expires - Date.now()) / 1000));
  return { query: 'USING TIMESTAMP ? AND TTL ?', params: [...params, ttl] };
}

function assignmentOf({ column, action }: Change): string {
  const name = cqlName(column);
  return action === 'set' ? `${name} = ?` : `${name} = ${name} ${action === 'add' ? '+' : '-'} ?`;
}

export function statementOf(mutation: Mutation): Statement {
  const { kind, key, changes } = mutation;
  const table = cqlTable(mutation.table);
  const using = usingOf(mutation);
  const values = changes.map(({ value }) => value);
  if (kind === 'insert') {
    const names = [...key.keys(), ...changes.map(({ column }) => column)].map(cqlName);
    return {
      query: `INSERT INTO ${table} (${names.join(', ')}) VALUES (${names.map(() => '?').join(', ')}) ${using.query}`,
      params: [...key.values(), ...values, ...using.params],
    };
  }
  const where = whereOf(mutation);
  const query =
    kind === 'delete'
      ? `DELETE FROM ${table} ${using.query} ${where.query}`
      : `UPDATE ${table} ${using.query} SET ${changes.map(assignmentOf).join(', ')} ${where.query}`;
  return { query, params: [...using.params, ...values, ...where.params] };
}

/** The lists that a mutation assigns. Written twice at one timestamp, such a list holds its elements twice. */
export function listChanges({ table, changes }: Mutation): Change[] {
  const lists = table.columns.filter(({ type }) => type.kind === 'list' && isMultiCell(type));
  return changes.filter(({ column, value }) => value !== null && lists.some(({ name }) => name === column));
}
