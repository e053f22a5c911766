import { cqlName } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { CqlColumn, TableSchema } from '../../../model/cql/table-schema';
import { entriesOf, metadataList } from '../../../model/mapping/row-metadata';
import { type Cell, joinElements } from '../../../model/values/elements';
import { decodeMetadata, metadataSelectors } from './cell-metadata';
import { type Key, type Mutation, NEVER } from './operation';
import { latest } from './timestamps';

/** A value with its write time and expiry. The elements of a set or map are grouped by theirs. */
export interface StoredCell {
  readonly column: string;
  readonly action: 'set' | 'add';
  readonly value: Buffer;
  readonly timestamp: bigint;
  readonly expires: number;
}

export interface StoredRow {
  readonly values: ReadonlyMap<string, Cell>;
  readonly cells: readonly StoredCell[];
}

export function storedSelectors(columns: readonly CqlColumn[]): string[] {
  return columns.flatMap(({ name }) => [cqlName(name), ...metadataSelectors(name)]);
}

/** Reads what `storedSelectors` selected. `now` is the time from which TTLs count. */
export function storedRow(columns: readonly CqlColumn[], selected: readonly Cell[], now = Date.now()): StoredRow {
  return {
    values: new Map(columns.map(({ name }, index) => [name, selected[index * 3] ?? null])),
    cells: columns.flatMap((column, index) => cellsOfColumn(column, selected.slice(index * 3, index * 3 + 3), now)),
  };
}

export function lastExpiry(expiries: readonly number[]): number {
  return expiries.reduce((a, b) => Math.max(a, b), 0);
}

function cellsOfColumn({ name: column, type }: CqlColumn, [value, written, ttl]: Cell[], now: number): StoredCell[] {
  if (!value || !written) return [];
  const metadata = decodeMetadata(written, ttl, isMultiCell(type), now / 1000);
  const times = metadataList(metadata).map(({ writeTime, expiry }) => ({
    timestamp: writeTime,
    expires: expiry === 0 ? NEVER : Math.round(expiry * 1000),
  }));
  if (!isMultiCell(type)) return times.map((time) => ({ column, action: 'set', value, ...time }));
  if (type.kind !== 'set' && type.kind !== 'map') {
    const timestamp = latest(times.map((time) => time.timestamp));
    return [{ column, action: 'set', value, timestamp, expires: lastExpiry(times.map((time) => time.expires)) }];
  }
  const entries = entriesOf(type, value);
  const groups = new Map<string, { timestamp: bigint; expires: number; members: Cell[] }>();
  for (const [index, time] of times.entries()) {
    const id = `${time.timestamp} ${time.expires}`;
    const group = groups.get(id) ?? { ...time, members: [] };
    group.members.push(...(entries[index] ?? []));
    groups.set(id, group);
  }
  return [...groups.values()].map(({ members, ...time }) => ({
    column,
    action: 'add',
    value: joinElements(type, members),
    ...time,
  }));
}

/** The mutations that write these cells under another key, each at its own write time. */
export function copiesOf(cells: readonly StoredCell[], table: TableSchema, key: Key): Mutation[] {
  return cells.map(({ timestamp, expires, ...change }) => ({
    table,
    kind: 'update',
    key,
    changes: [change],
    timestamp,
    expires,
  }));
}
