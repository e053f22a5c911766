import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { writeMutations } from '../../../connectors/cassandra/cql/mutations';
import { cellsOf, type Key, keyId, NEVER, packKey, pick } from '../../../connectors/cassandra/cql/operation';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { selectorsOf, tokenSelector, whereOf } from '../../../connectors/cassandra/cql/statements';
import { lastExpiry, type StoredRow, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { latest } from '../../../connectors/cassandra/cql/timestamps';
import { mapBounded } from '../../../dual-write/core/mirror/concurrency';
import type { Mirror } from '../../../dual-write/core/mirror/mirror';
import { needsRowMarker, sameNewKey } from '../../../dual-write/core/mirror/row-change';
import { RowsStrategy } from '../../../dual-write/core/mirror/rows-strategy';
import { withRole } from '../../../model/cql/table-schema';
import type { Cell } from '../../../model/values/elements';
import { fullScan, type Scanner } from './full-scan';

const EARLIEST = -(2n ** 63n);
/** The `rows` strategy reads whole rows, which may be large. */
const PAGE_ROWS = { partitions: 5000, rows: 200 };
/** A task's checkpoint is a number, which holds a token's upper 52 bits. */
const LOST_BITS = 12n;

interface OldRow {
  readonly token: bigint;
  readonly key: Key;
  readonly stored: StoredRow;
}

/** Adds a token range of the old table to the partition map, and to the row index where there is one. */
export async function buildMap(
  mirror: Mirror,
  scanner: Scanner,
  { start, end }: TokenRange,
  /** Throws once writes no longer reach the old table. */
  checkPhase: () => Promise<void>,
): Promise<{ rows: number }> {
  const { task } = scanner;
  const { keys } = mirror;
  const { from: table, strategy } = keys.definition;
  const regulars = strategy === 'rows' ? withRole(table.columns, 'regular') : [];
  const selectors = [tokenSelector(table), ...selectorsOf(keys.oldKey), ...storedSelectors(regulars)];
  const rowOf = ([token, ...cells]: Cell[]): OldRow => ({
    token: token?.readBigInt64BE() ?? 0n,
    key: pick(cellsOf(keys.oldKey, cells), keys.oldKey),
    stored: storedRow(regulars, cells.slice(keys.oldKey.length)),
  });
  const resumed = task?.checkpoint === undefined ? start : BigInt(task.checkpoint) << LOST_BITS;
  const range = { start: resumed > start ? resumed : start, end };
  let [total, lastPartition] = [0, ''];
  for await (const page of fullScan(scanner, { table, selectors, pageRows: PAGE_ROWS[strategy] }, range)) {
    const found = page.map(rowOf);
    const partitions = new Map(found.map(({ key }) => [keyId(key, keys.oldPartition), key]));
    const started = [...partitions].filter(([id]) => id !== lastPartition);
    await mapBounded(started, async ([, key]) => mirror.map.copyOldStatics(key, (await oldStatics(mirror, key)).cells));
    lastPartition = started.at(-1)?.[0] ?? lastPartition;

    const rows = found.filter((row) => keys.namesOneRow(row));
    await addRows(mirror, rows, checkPhase);
    await checkPhase();
    total += rows.length;
    // The page's last partition may continue in the next page.
    const last = found.at(-1);
    if (last) task?.advance({ rows: total, checkpoint: Number((last.token - 1n) >> LOST_BITS) });
    await task?.pace(rows.length);
  }
  return { rows: total };
}

export async function oldStatics({ session, keys }: Mirror, oldKey: Key): Promise<StoredRow> {
  const where = whereOf({ key: pick(oldKey, keys.oldPartition) });
  const query = { table: keys.definition.from, selectors: storedSelectors(keys.statics), where, distinct: true };
  return storedRow(keys.statics, keys.statics.length > 0 ? await selectFirst(session, query) : []);
}

/** Skips rows that have no valid new primary key. */
async function addRows(mirror: Mirror, rows: readonly OldRow[], checkPhase: () => Promise<void>): Promise<void> {
  const { session, keys, map } = mirror;
  const keyed = rows.flatMap(({ key, stored }) => {
    const newKey = keys.newKeyIfValid(new Map([...key, ...stored.values]));
    return newKey ? [{ oldKey: key, newKey, partition: keys.partitionOf(newKey), cells: stored.cells }] : [];
  });
  const { strategy, exclusive } = keys.definition;
  if (strategy === 'partitions' || exclusive || keys.statics.length > 0) {
    const idOf = (oldKey: Key, partition: Buffer): string =>
      Buffer.concat([packKey(oldKey, keys.oldPartition), partition]).toString('base64');
    const pairs = new Map(keyed.map((row) => [idOf(row.oldKey, row.partition), row]));
    await mapBounded([...pairs.values()], ({ oldKey, partition }) => map.register(oldKey, partition, EARLIEST));
  }
  if (strategy === 'rows') {
    const rowsStrategy = new RowsStrategy(mirror);
    await mapBounded(keyed, async ({ oldKey, newKey, cells }) => {
      const entry = await rowsStrategy.index.entry(oldKey);
      // After a write that was not mirrored, only the index entry has the key of the outdated copy.
      if (entry && !sameNewKey(keys, entry.newKey, newKey)) return void (await rowsStrategy.resync(oldKey, checkPhase));
      // At the row's own write time, this loses to any change that was made since the row was read.
      const timestamp = latest(cells.map((cell) => cell.timestamp));
      const expires = (needsRowMarker(keys) && lastExpiry(cells.map((cell) => cell.expires))) || NEVER;
      await writeMutations(session, [rowsStrategy.index.put({ oldKey, newKey, expires, timestamp })]);
    });
  }
}
