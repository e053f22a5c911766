/** Builds the text of SELECT, INSERT, UPDATE and DELETE. */
import { cqlName, cqlTable, type TableName } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, columnList, type TableSchema, withRole } from '../../../model/cql/table-schema';
import type { Cell } from '../../../model/values/elements';
import { encodeInt64 } from '../../../model/values/scalars';
import { type Change, type Mutation, NEVER, type Slice } from './operation';

/** Values are bound as bytes, text, int or boolean, which no encoding option of the client changes. */
export type Parameter = Cell | string | number | boolean;

/** A statement, or one clause of it. */
export interface Statement {
  readonly query: string;
  readonly params: Parameter[];
}

/** A `?` that gets no parameter here, for a statement that is prepared once and bound for each row. */
export const BOUND_LATER = Symbol('bound later');
/** The server's current time, as a value of type timestamp. */
export const SERVER_TIME = Symbol('server time');

type Value = Parameter | bigint | typeof BOUND_LATER | typeof SERVER_TIME;
/** By column name. */
type Values = Readonly<Record<string, Value>> | ReadonlyMap<string, Value>;

export interface Assignment {
  readonly column: string;
  /** A field of a user type that is not frozen. */
  readonly field?: string;
  readonly action: Change['action'];
  readonly value: Value;
}

interface Using {
  readonly timestamp?: Value | undefined;
  readonly ttl?: Value | undefined;
}

interface Target {
  readonly where: Values;
  readonly bounds?: Slice['bounds'] | undefined;
  /** Makes the statement a lightweight transaction. */
  readonly if?: Values | 'EXISTS';
  /** A further condition for `if`: these columns must have other values. */
  readonly unless?: Values;
}

export interface Query {
  readonly table: TableName;
  /** Columns or functions of them, as CQL. */
  readonly selectors: readonly string[];
  readonly where?: Statement | undefined;
  readonly distinct?: boolean | undefined;
  readonly limit?: number | undefined;
  readonly pageRows?: number;
}

export function select({ table, selectors, where, distinct, limit }: Query): Statement {
  const selection = `SELECT ${distinct ? 'DISTINCT ' : ''}${selectors.join(', ')} FROM ${cqlTable(table)}`;
  // Any other limit is bound, so that each does not become a prepared statement of its own.
  return join([selection, where, limit === 1 ? 'LIMIT 1' : limit ? bind('LIMIT', limit) : undefined]);
}

export function insert(table: TableName, write: Using & { values: Values; ifNotExists?: boolean }): Statement {
  const entries = entriesOf(write.values);
  const markers = entries.map(([, value]) => bind('', value));
  const values = join(markers, ', ');
  const query = `INSERT INTO ${cqlTable(table)} (${entries.map(([name]) => cqlName(name)).join(', ')}) VALUES (${values.query})`;
  return join([{ query, params: values.params }, write.ifNotExists ? 'IF NOT EXISTS' : undefined, using(write)]);
}

export function update(table: TableName, write: Using & Target & { set: Values | readonly Assignment[] }): Statement {
  const assignments = Array.isArray(write.set) ? write.set.map(assign) : compare(write.set as Values);
  return join([`UPDATE ${cqlTable(table)}`, using(write), 'SET', join(assignments, ', '), target(write)]);
}

/** Without `columns` it deletes whole rows. */
export function deleteFrom(
  table: TableName,
  write: Pick<Using, 'timestamp'> & Target & { columns?: readonly CqlColumn[] | undefined },
): Statement {
  const from = `FROM ${cqlTable(table)}`;
  return join(['DELETE', write.columns && columnList(write.columns), from, using(write), target(write)]);
}

export function statementOf({ table, kind, key, bounds, changes, timestamp, expires }: Mutation): Statement {
  if (kind === 'delete') return deleteFrom(table, { where: key, bounds, timestamp });
  const ttl = expires === undefined ? undefined : ttlUntil(expires);
  if (kind === 'update') return update(table, { set: changes, where: key, bounds, timestamp, ttl });
  const values = new Map<string, Cell>(key);
  for (const { column, value } of changes) values.set(column, value);
  return insert(table, { values, timestamp, ttl });
}

/** A write that is repeated after its expiry must still hide what it replaced, so it gets the shortest TTL. */
function ttlUntil(expires: number): number {
  return expires === NEVER ? 0 : Math.max(1, Math.ceil((expires - Date.now()) / 1000));
}

/** The lists that a mutation assigns. Written twice at one timestamp, such a list holds its elements twice. */
export function listChanges({ table, changes }: Mutation): Change[] {
  const lists = table.columns.filter(({ type }) => type.kind === 'list' && isMultiCell(type));
  return changes.filter(({ column, value }) => value !== null && lists.some(({ name }) => name === column));
}

export function selectorsOf(columns: readonly CqlColumn[]): string[] {
  return columns.map(({ name }) => cqlName(name));
}

export function tokenSelector({ columns }: TableSchema): string {
  return `token(${columnList(withRole(columns, 'partition'))})`;
}

export function boundLater(columns: readonly CqlColumn[]): Values {
  return new Map(columns.map(({ name }) => [name, BOUND_LATER]));
}

export function whereEquals(values: Values): Statement {
  return target({ where: values });
}

export function whereOf({ key, bounds }: Slice): Statement {
  return target({ where: key, bounds });
}

/** Several rows of one partition. Bind the partition key, and then a list of clustering keys as tuples. */
export function whereClusteringIn({ columns }: TableSchema): Statement {
  const partition = whereEquals(boundLater(withRole(columns, 'partition')));
  return join([partition, `AND (${columnList(withRole(columns, 'clustering'))}) IN ?`]);
}

/** The tokens above `start`, up to and including `end`. The server applies `filter` with ALLOW FILTERING. */
export function whereInRange(
  table: TableSchema,
  { start, end }: { readonly start: bigint; readonly end: bigint },
  filter?: Statement,
): Statement {
  const token = tokenSelector(table);
  const filtering = filter && join(['AND', filter, 'ALLOW FILTERING']);
  return join([bind(`WHERE ${token} >`, start), bind(`AND ${token} <=`, end), filtering]);
}

function target({ where, bounds = [], if: condition, unless = {} }: Target): Statement {
  const ranges = bounds.map(({ column, operator, value }) => bind(`${cqlName(column)} ${operator}`, value));
  const rows = join(['WHERE', join([...compare(where), ...ranges], ' AND ')]);
  if (!condition) return rows;
  const tests = condition === 'EXISTS' ? [condition] : [...compare(condition), ...compare(unless, '!=')];
  return join([rows, 'IF', join(tests, ' AND ')]);
}

function using({ timestamp, ttl }: Using): Statement | undefined {
  const time = timestamp === undefined ? undefined : bind('USING TIMESTAMP', timestamp);
  return ttl === undefined ? time : join([time, bind(time ? 'AND TTL' : 'USING TTL', ttl)]);
}

function assign({ column, field, action, value }: Assignment): Statement {
  const name = field === undefined ? cqlName(column) : `${cqlName(column)}.${cqlName(field)}`;
  return bind(action === 'set' ? `${name} =` : `${name} = ${name} ${action === 'add' ? '+' : '-'}`, value);
}

function compare(values: Values, operator = '='): Statement[] {
  return entriesOf(values).map(([name, value]) => bind(`${cqlName(name)} ${operator}`, value));
}

function entriesOf(values: Values): [string, Value][] {
  return values instanceof Map ? [...values] : Object.entries(values);
}

/** `text`, followed by the value's marker. */
function bind(text: string, value: Value): Statement {
  const marker = value === SERVER_TIME ? 'toTimestamp(now())' : '?';
  const params = typeof value === 'symbol' ? [] : [typeof value === 'bigint' ? encodeInt64(value) : value];
  return { query: text ? `${text} ${marker}` : marker, params };
}

function join(parts: readonly (Statement | string | undefined)[], separator = ' '): Statement {
  const texts: string[] = [];
  const params: Parameter[] = [];
  for (const part of parts) {
    if (part === undefined) continue;
    texts.push(typeof part === 'string' ? part : part.query);
    if (typeof part !== 'string') params.push(...part.params);
  }
  return { query: texts.join(separator), params };
}
