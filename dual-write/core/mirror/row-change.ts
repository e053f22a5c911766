/** Plans the writes of one change to a row, for the `rows` strategy. Nothing here does I/O. */

import {
  assign,
  changesTo,
  includesColumn,
  type Key,
  type Mutation,
  NEVER,
  type Operation,
  packKey,
} from '../../../connectors/cassandra/cql/operation';
import { copiesOf, lastExpiry, type StoredRow } from '../../../connectors/cassandra/cql/stored-cells';
import { latest, TIMESTAMP_GAP } from '../../../connectors/cassandra/cql/timestamps';
import { sameCell } from '../../../model/values/elements';
import type { KeyChange } from './key-change';
import type { IndexEntry, RowIndex } from './row-index';

/** TTLs are whole seconds, so expiries this close may be meant as one. */
const ROUNDING_MS = 5000;

/** A row as it was read before the change. */
export interface RowState {
  readonly oldKey: Key;
  readonly row: StoredRow | undefined;
  readonly entry: IndexEntry | undefined;
  /** Every key under which the new table has it, or under which the backfill may still write it. */
  readonly newKeys: readonly Key[];
  /** The time of its last known change. */
  readonly changed: bigint;
}

export function sameNewKey(keys: KeyChange, a: Key | undefined, b: Key | undefined): boolean {
  return sameCell(a && packKey(a, keys.newKey), b && packKey(b, keys.newKey));
}

/** The row's new primary key after the operation. Undefined where there is then no row. */
export function newKeyAfter(keys: KeyChange, { oldKey, row }: RowState, operation?: Operation): Key | undefined {
  const values = new Map([...(row?.values ?? []), ...oldKey]);
  if (!operation) return row && keys.newKeyIfValid(values);
  if (operation.kind === 'delete' || (!row && !keys.createsRow(operation))) return undefined;
  for (const { column, value } of changesTo(keys.moving, operation.changes)) values.set(column, value);
  return keys.newKeyOf(values);
}

/** A change is newer than all that was read for it, whatever the clocks say. */
export function writeTimeOf(state: RowState, earliest: bigint): bigint {
  return latest([earliest, state.changed + TIMESTAMP_GAP]);
}

/**
 * The writes to the new table and the index. Without an operation they make the new row a copy of the given one.
 * A reader always finds the row: it is written under its new key, then indexed, and only then deleted under the former.
 */
export function newTableBatches(
  { keys, index }: { keys: KeyChange; index: RowIndex },
  state: RowState,
  operation: Operation | undefined,
  timestamp: bigint,
): Mutation[][] {
  const { oldKey, row, newKeys } = state;
  const table = keys.definition.to;
  const newKey = newKeyAfter(keys, state, operation);
  const deletion = (key: Key, at: bigint): Mutation => ({ table, kind: 'delete', key, changes: [], timestamp: at });
  const deletions = newKeys
    .filter((other) => !sameNewKey(keys, other, newKey))
    .map((other) => [deletion(other, timestamp)]);
  if (!newKey) return [...deletions, [index.remove(oldKey, timestamp)]];

  const changes = changesTo(keys.regulars, operation?.changes ?? []);
  const expires = rowExpiryOf(keys, state, operation);
  // A row that had no new key so far was left out by the backfill.
  const isCopied = !operation || deletions.length > 0 || (row !== undefined && newKeys.length === 0);
  const kept = (row?.cells ?? [])
    .filter(({ column }) => includesColumn(keys.regulars, column))
    .filter(({ column }) => !assigns(operation, column))
    // The row may have had this key before. Its cells must be newer than that delete, and older than the operation.
    .map((cell) => ({ ...cell, timestamp: timestamp - TIMESTAMP_GAP / 2n }));
  const formerKey = keys.formerKey.map(({ name }) => assign(name, oldKey.get(name) ?? null));
  const write = { table, key: newKey, timestamp };
  const writes: Mutation[] = isCopied
    ? [deletion(newKey, timestamp - TIMESTAMP_GAP / 2n - 2n), ...copiesOf(kept, table, newKey)]
    : [];
  const hasMarker = needsRowMarker(keys);
  if (hasMarker || !operation) writes.push({ ...write, kind: 'insert', changes: formerKey, expires });
  if (operation && (changes.length > 0 || (operation.kind === 'insert' && !hasMarker)))
    writes.push({ ...write, kind: hasMarker ? 'update' : operation.kind, changes, expires: operation.expires });
  return [writes, [index.put({ oldKey, newKey, expires: hasMarker ? expires : NEVER, timestamp })], ...deletions];
}

/** If a column is in only one of the two keys, the new row needs a marker that expires with the old row. */
export function needsRowMarker({ moving, formerKey }: KeyChange): boolean {
  return moving.length + formerKey.length > 0;
}

/** Whether the operation leaves cells that outlive a column of the new key. */
export function keyExpiresFirst(keys: KeyChange, state: RowState, operation: Operation): boolean {
  const expiries = keys.moving.map(({ name }) =>
    assigns(operation, name)
      ? keys.expiryOf(operation)
      : (state.row?.cells.find(({ column }) => column === name) ?? state.entry)?.expires,
  );
  return expiries.some((expires = NEVER) => expires + ROUNDING_MS < rowExpiryOf(keys, state, operation));
}

function assigns(operation: Operation | undefined, name: string): boolean {
  return operation?.changes.some(({ column, action }) => column === name && action === 'set') === true;
}

/** A row's own expiry cannot be read. It is taken to be that of its longest-lived cell. */
function rowExpiryOf(keys: KeyChange, { row, entry }: RowState, operation: Operation | undefined): number {
  const cells = (row?.cells ?? []).filter(({ column }) => !includesColumn(keys.formerKey, column));
  const expiries = cells.map((cell) => cell.expires);
  if (!operation) {
    // An index entry's expiry is wrong if the row has outlived it.
    const expected = entry && entry.expires > Date.now() ? entry.expires : NEVER;
    return row ? lastExpiry(expiries) || expected : 0;
  }
  const written = keys.expiryOf(operation);
  const renewsKey = operation.kind === 'insert' || keys.moving.length > 0;
  const kept = cells.filter(({ column }) => !assigns(operation, column)).map((cell) => cell.expires);
  if (renewsKey && keys.moving.every(({ name }) => assigns(operation, name))) return lastExpiry([written, ...kept]);
  const before = row ? lastExpiry([...expiries, entry?.expires ?? 0]) || NEVER : 0;
  return keys.createsRow(operation) ? Math.max(before, written) : before;
}
