import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { writeMutations } from '../../../connectors/cassandra/cql/mutations';
import { cellsOf, type Key, NEVER, packKey, pick } from '../../../connectors/cassandra/cql/operation';
import { selectFirst, selectPages } from '../../../connectors/cassandra/cql/select';
import { selectorsOf, whereOf } from '../../../connectors/cassandra/cql/statements';
import { lastExpiry, type StoredRow, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { latest } from '../../../connectors/cassandra/cql/timestamps';
import { mapBounded } from '../../../dual-write/core/mirror/concurrency';
import type { Mirror } from '../../../dual-write/core/mirror/mirror';
import { needsRowMarker, sameNewKey } from '../../../dual-write/core/mirror/row-change';
import { RowsStrategy } from '../../../dual-write/core/mirror/rows-strategy';
import { withRole } from '../../../model/cql/table-schema';
import type { Cell } from '../../../model/values/elements';
import { tokenSelector, whereInRange } from './token-range';

const EARLIEST = -(2n ** 63n);
/** The `rows` strategy reads whole rows, which may be large. */
const PAGE_ROWS = { partitions: 5000, rows: 200 };

export interface MapProgress {
  readonly rows: number;
  /** Rows that have no key in the new table. */
  readonly withoutNewKey: number;
  /** All up to this token is done: a retry may use it as its range's `start`. */
  readonly resumeAfter: bigint;
}

interface OldRow {
  readonly token: bigint;
  readonly key: Key;
  readonly stored: StoredRow;
}

/** Enters a token range of the old table in the partition map, and in the row index where there is one. */
export async function buildMap(
  mirror: Mirror,
  range: TokenRange,
  /** Throws once writes no longer reach the old table. */
  checkpoint: (progress: MapProgress) => Promise<void>,
): Promise<MapProgress> {
  const { session, keys } = mirror;
  const { from: table, strategy } = keys.definition;
  const regulars = strategy === 'rows' ? withRole(table.columns, 'regular') : [];
  const selectors = [tokenSelector(table), ...selectorsOf(keys.oldKey), ...storedSelectors(regulars)];
  const rowOf = ([token, ...cells]: Cell[]): OldRow => ({
    token: token?.readBigInt64BE() ?? 0n,
    key: pick(cellsOf(keys.oldKey, cells), keys.oldKey),
    stored: storedRow(regulars, cells.slice(keys.oldKey.length)),
  });
  const progress = { rows: 0, withoutNewKey: 0, resumeAfter: range.start };
  let adopted = '';
  for await (const page of selectPages(session, {
    table,
    selectors,
    where: whereInRange(table, range),
    pageRows: PAGE_ROWS[strategy],
  })) {
    const found = page.map(rowOf);
    const partitions = new Map(found.map(({ key }) => [packKey(key, keys.oldPartition).toString('base64'), key]));
    const begun = [...partitions].filter(([id]) => id !== adopted);
    await mapBounded(begun, async ([, key]) => mirror.map.copyOldStatics(key, (await oldStatics(mirror, key)).cells));
    adopted = begun.at(-1)?.[0] ?? adopted;

    const rows = found.filter((row) => keys.namesOneRow(row));
    const placed = await enter(mirror, rows, () => checkpoint({ ...progress }));
    progress.rows += rows.length;
    progress.withoutNewKey += rows.length - placed;
    // The page's last partition may go on in the next.
    const last = found.at(-1);
    if (last) progress.resumeAfter = last.token - 1n;
    await checkpoint({ ...progress });
  }
  return { ...progress, resumeAfter: range.end };
}

export async function oldStatics({ session, keys }: Mirror, oldKey: Key): Promise<StoredRow> {
  const where = whereOf({ key: pick(oldKey, keys.oldPartition) });
  const query = { table: keys.definition.from, selectors: storedSelectors(keys.statics), where, distinct: true };
  return storedRow(keys.statics, keys.statics.length > 0 ? await selectFirst(session, query) : []);
}

/** Gives the number of rows that have a place. */
async function enter(mirror: Mirror, rows: readonly OldRow[], checkPhase: () => Promise<void>): Promise<number> {
  const { session, keys, map } = mirror;
  const placed = rows.flatMap(({ key, stored }) => {
    const place = keys.newKeyIfValid(new Map([...key, ...stored.values]));
    return place ? [{ oldKey: key, place, partition: keys.partitionOf(place), cells: stored.cells }] : [];
  });
  const { strategy, exclusive } = keys.definition;
  if (strategy === 'partitions' || exclusive || keys.statics.length > 0) {
    const idOf = (oldKey: Key, partition: Buffer): string =>
      Buffer.concat([packKey(oldKey, keys.oldPartition), partition]).toString('base64');
    const pairs = new Map(placed.map((row) => [idOf(row.oldKey, row.partition), row]));
    await mapBounded([...pairs.values()], ({ oldKey, partition }) => map.register(oldKey, partition, EARLIEST));
  }
  if (strategy === 'rows') {
    const byRows = new RowsStrategy(mirror);
    await mapBounded(placed, async ({ oldKey, place, cells }) => {
      const entry = await byRows.index.entry(oldKey);
      // Only the entry knows where a copy stands that an unmirrored write has left behind.
      if (entry && !sameNewKey(keys, entry.newKey, place)) return void (await byRows.resync(oldKey, checkPhase));
      // The row's own write time loses to any turn that was taken since it was read.
      const timestamp = latest(cells.map((cell) => cell.timestamp));
      const expires = (needsRowMarker(keys) && lastExpiry(cells.map((cell) => cell.expires))) || NEVER;
      await writeMutations(session, [byRows.index.put({ oldKey, newKey: place, expires, timestamp })]);
    });
  }
  return placed.length;
}
