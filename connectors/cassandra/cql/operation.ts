import type { CqlColumn, TableSchema } from '../../../model/cql/table-schema';
import { type Cell, joinCells, splitCells } from '../../../model/values/elements';

/** Column values as CQL bytes. */
export type Key = ReadonlyMap<string, Buffer>;
export type Cells = ReadonlyMap<string, Cell>;

export interface Bound {
  readonly column: string;
  readonly operator: '>' | '>=' | '<' | '<=';
  readonly value: Buffer;
}

/** A row, a range of rows or a partition: a prefix of the primary key, and bounds on the column that follows it. */
export interface Slice {
  readonly key: Key;
  readonly bounds?: readonly Bound[];
}

export interface Change {
  readonly column: string;
  readonly action: 'set' | 'add' | 'remove';
  readonly value: Cell;
}

export const NEVER = Number.MAX_SAFE_INTEGER;

/** One write, complete enough to be repeated later with the same outcome. */
export interface Operation extends Slice {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly changes: readonly Change[];
  readonly timestamp: bigint;
  /** Milliseconds since 1970, or NEVER. Where it is absent the table's default TTL applies. */
  readonly expires?: number | undefined;
}

export interface Mutation extends Operation {
  readonly table: TableSchema;
}

export function assign(column: string, value: Cell): Change {
  return { column, action: 'set', value };
}

export function includesColumn(columns: readonly CqlColumn[], name: string): boolean {
  return columns.some((column) => column.name === name);
}

export function hasColumns(key: Key, columns: readonly CqlColumn[]): boolean {
  return columns.every(({ name }) => key.has(name));
}

/** The part of a row or key that these columns have. Nulls are left out. */
export function pick(cells: Cells, columns: readonly CqlColumn[]): Map<string, Buffer> {
  const picked = new Map<string, Buffer>();
  for (const { name } of columns) {
    const value = cells.get(name);
    if (value) picked.set(name, value);
  }
  return picked;
}

export function cellsOf(columns: readonly CqlColumn[], values: readonly Cell[]): Map<string, Cell> {
  return new Map(columns.map(({ name }, index) => [name, values[index] ?? null]));
}

/** A key as one blob, for the control tables. */
export function packKey(cells: Cells, columns: readonly CqlColumn[]): Buffer {
  return joinCells(columns.map(({ name }) => cells.get(name) ?? null));
}

/** A key as text, for maps and sets. */
export function keyId(cells: Cells, columns: readonly CqlColumn[]): string {
  return packKey(cells, columns).toString('base64');
}

export function keyFrom(columns: readonly CqlColumn[], values: readonly Cell[]): Key {
  return pick(cellsOf(columns, values), columns);
}

export function unpackKey(packed: Buffer, columns: readonly CqlColumn[]): Key {
  return keyFrom(columns, splitCells(packed));
}

export function changesTo(columns: readonly CqlColumn[], changes: readonly Change[]): Change[] {
  return changes.filter((change) => includesColumn(columns, change.column));
}

export function addsValue({ action, value }: Change): boolean {
  return action !== 'remove' && value !== null;
}

export function byteSize({ key, changes }: Operation): number {
  const CELL_OVERHEAD = 24;
  const values = [...key.values(), ...changes.map(({ value }) => value)];
  return values.reduce((sum, value) => sum + CELL_OVERHEAD + (value?.length ?? 0), 0);
}
