import { writeTimeSelector } from '../../../connectors/cassandra/cql/cell-metadata';
import {
  assign,
  type Cells,
  type Key,
  keyFrom,
  type Mutation,
  NEVER,
  packKey,
  type Slice,
  unpackKey,
} from '../../../connectors/cassandra/cql/operation';
import { selectFirst, selectPages } from '../../../connectors/cassandra/cql/select';
import { selectorsOf, whereOf } from '../../../connectors/cassandra/cql/statements';
import { type StoredRow, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { isKeyColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { EXPIRES, NEW_PRIMARY_KEY, ownTables } from '../../../model/cutover/control-tables';
import type { Cell } from '../../../model/values/elements';
import { encodeInt64 } from '../../../model/values/scalars';
import type { MirrorParts } from './strategy';

/** An entry outlives its row, so that rounding never hides a live one. */
const OUTLIVES_MS = 3_600_000;
const MAX_TTL_MS = 630_720_000_000;

export interface IndexEntry {
  readonly oldKey: Key;
  readonly newKey: Key;
  readonly expires: number;
  readonly timestamp: bigint;
}

/** Each old row's primary key in the new table. An entry may be stale, so the row that it points to is checked. */
export class RowIndex {
  readonly #table: TableSchema;

  constructor(private readonly parts: Pick<MirrorParts, 'session' | 'keys'>) {
    this.#table = ownTables(parts.keys.definition).rows;
  }

  /** The entries of a slice, in the old table's order. */
  async *entries(slice: Slice, pageRows?: number): AsyncGenerator<IndexEntry[]> {
    const { session, keys } = this.parts;
    const selectors = [NEW_PRIMARY_KEY, EXPIRES, writeTimeSelector(NEW_PRIMARY_KEY), ...selectorsOf(keys.oldKey)];
    const entryOf = ([newKey, expires, written, ...key]: Cell[]): IndexEntry => ({
      oldKey: keyFrom(keys.oldKey, key),
      newKey: unpackKey(newKey ?? Buffer.alloc(0), keys.newKey),
      expires: Number(expires?.readBigInt64BE() ?? NEVER),
      timestamp: written?.readBigInt64BE() ?? 0n,
    });
    for await (const page of selectPages(session, { table: this.#table, selectors, where: whereOf(slice), pageRows }))
      yield page.map(entryOf);
  }

  async entry(oldKey: Key): Promise<IndexEntry | undefined> {
    for await (const [entry] of this.entries({ key: oldKey })) if (entry) return entry;
    return undefined;
  }

  put({ oldKey, newKey, expires, timestamp }: IndexEntry): Mutation {
    const packed = packKey(newKey, this.parts.keys.newKey);
    const changes = [assign(NEW_PRIMARY_KEY, packed), assign(EXPIRES, encodeInt64(BigInt(expires)))];
    const entryExpires = expires + OUTLIVES_MS > Date.now() + MAX_TTL_MS ? NEVER : expires + OUTLIVES_MS;
    return { table: this.#table, kind: 'update', key: oldKey, changes, timestamp, expires: entryExpires };
  }

  remove(oldKey: Key, timestamp: bigint): Mutation {
    return { table: this.#table, kind: 'delete', key: oldKey, changes: [], timestamp };
  }

  /** A row of either table, with its key among the values. */
  async rowAt(table: TableSchema, key: Key): Promise<StoredRow | undefined> {
    const regulars = withRole(table.columns, 'regular');
    const selectors = [...selectorsOf(table.columns.filter(isKeyColumn).slice(0, 1)), ...storedSelectors(regulars)];
    const [found, ...selected] = await selectFirst(this.parts.session, { table, selectors, where: whereOf({ key }) });
    const { values, cells } = storedRow(regulars, selected);
    return found === undefined ? undefined : { values: new Map([...key, ...values]), cells };
  }

  /** Whether a row of the new table is the copy of another old row. */
  isOtherRow(row: Cells, oldKey: Key): boolean {
    return [...oldKey].some(([name, value]) => row.get(name)?.equals(value) === false);
  }
}
