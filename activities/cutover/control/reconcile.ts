import { setTimeout as sleep } from 'node:timers/promises';
import { cellsOf, type Key, type Operation, pick, unpackKey } from '../../../connectors/cassandra/cql/operation';
import { selectorsOf } from '../../../connectors/cassandra/cql/statements';
import type { StoredCell } from '../../../connectors/cassandra/cql/stored-cells';
import { mapBounded } from '../../../dual-write/core/mirror/concurrency';
import type { Mirror } from '../../../dual-write/core/mirror/mirror';
import { isReservation } from '../../../dual-write/core/mirror/row-locks';
import { RowsStrategy } from '../../../dual-write/core/mirror/rows-strategy';
import { ownTables } from '../../../model/cutover/control-tables';
import { type Cell, joinElements, splitElements } from '../../../model/values/elements';
import { oldStatics } from './build-map';
import { fullScan, type Scanner } from './full-scan';

/** Long enough for a logged batch that has reached the map to reach the old table too. */
const BATCH_DELAY_MS = 2000;

/**
 * Applies the logged deletes and the static values again, at their own timestamps. This also corrects rows from the
 * period when only some writers were mirroring: the backfill copies values, and cannot copy a delete.
 */
export async function reconcile(
  mirror: Mirror,
  scanner: Scanner,
  /** Throws once writes no longer reach the old table. */
  checkPhase: () => Promise<void>,
): Promise<void> {
  const { keys, map } = mirror;
  const { partitions, turns } = ownTables(keys.definition);
  const scan = (query: Parameters<typeof fullScan>[1]): AsyncIterable<Cell[][]> => fullScan(scanner, query);
  const each = async <T>(pages: AsyncIterable<T[]>, work: (item: T) => Promise<void>): Promise<void> => {
    for await (const page of pages) {
      await mapBounded(page, work);
      await checkPhase();
    }
  };

  await each(map.tombstones.all(scan), (tombstone) => mirror.replayTombstone(tombstone));
  if (keys.statics.length > 0) {
    const selectors = selectorsOf(keys.oldPartition);
    await each(scan({ table: partitions, selectors, distinct: true, pageRows: 32 }), (cells) =>
      reconcileStatics(mirror, pick(cellsOf(keys.oldPartition, cells), keys.oldPartition), checkPhase),
    );
  }
  if (keys.definition.strategy === 'rows') {
    const strategy = new RowsStrategy(mirror);
    await each(scan({ table: turns, selectors: ['old_key'], pageRows: 200 }), async ([packed]) => {
      if (packed && !isReservation(packed)) await strategy.resync(unpackKey(packed, keys.oldKey), checkPhase);
    });
  }
}

async function reconcileStatics(mirror: Mirror, oldKey: Key, checkPhase: () => Promise<void>): Promise<void> {
  const { cells } = await mirror.map.statics.read(oldKey);
  const stale = async (): Promise<Operation[]> => {
    const { values } = await oldStatics(mirror, oldKey);
    return cells.flatMap((cell) => deletesFor(mirror, oldKey, cell, values.get(cell.column) ?? null));
  };
  if ((await stale()).length > 0) {
    await sleep(BATCH_DELAY_MS);
    const deletes = await stale();
    // From new-only on, a value that the old table lacks is simply a new one.
    await checkPhase();
    for (const operation of deletes) await mirror.map.fanOut(operation);
  }
  await mirror.map.copyOldStatics(oldKey, (await oldStatics(mirror, oldKey)).cells);
}

/** Deletes what the old table no longer has, at the cell's own write time, so that any later write survives. */
function deletesFor(
  { keys }: Mirror,
  key: Key,
  { column, action, value, timestamp }: StoredCell,
  inOld: Cell,
): Operation[] {
  const type = keys.statics.find(({ name }) => name === column)?.type;
  if (action === 'set' || !type)
    return inOld ? [] : [{ kind: 'update', key, timestamp, changes: [{ column, action: 'set', value: null }] }];
  const keysOf = (bytes: Cell): Cell[] =>
    bytes ? splitElements(type, bytes).filter((_, index) => type.kind === 'set' || index % 2 === 0) : [];
  const present = new Set(keysOf(inOld).map((element) => element?.toString('base64')));
  const gone = keysOf(value).filter((element) => !present.has(element?.toString('base64')));
  const removed = joinElements({ kind: 'set', of: type, frozen: false }, gone);
  return gone.length > 0
    ? [{ kind: 'update', key, timestamp, changes: [{ column, action: 'remove', value: removed }] }]
    : [];
}
