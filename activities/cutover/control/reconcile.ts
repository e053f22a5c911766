import { setTimeout as sleep } from 'node:timers/promises';
import { cellsOf, type Key, type Operation, pick, unpackKey } from '../../../connectors/cassandra/cql/operation';
import { selectPages } from '../../../connectors/cassandra/cql/select';
import { selectorsOf } from '../../../connectors/cassandra/cql/statements';
import type { StoredCell } from '../../../connectors/cassandra/cql/stored-cells';
import { mapBounded } from '../../../dual-write/core/mirror/concurrency';
import type { Mirror } from '../../../dual-write/core/mirror/mirror';
import { isReservation } from '../../../dual-write/core/mirror/row-locks';
import { RowsStrategy } from '../../../dual-write/core/mirror/rows-strategy';
import { ownTables } from '../../../model/cutover/control-tables';
import { type Cell, joinElements, splitElements } from '../../../model/values/elements';
import { oldStatics } from './build-map';

/** Long enough for a logged batch that has reached the map to reach the old table too. */
const BATCH_SETTLES_MS = 2000;

export interface ReconcileCounts {
  /** Deletes that were applied again. */
  readonly deletes: number;
  /** Old partitions whose statics were copied again. */
  readonly statics: number;
  /** Rows that were copied again, under the `rows` strategy. */
  readonly rows: number;
}

/**
 * Applies the recorded deletes and the statics once more, at their own timestamps. It also undoes what is left from the
 * moments when one writer already mirrored and another did not: the backfill copies values, and cannot copy a delete.
 */
export async function reconcile(
  mirror: Mirror,
  /** Throws once writes no longer reach the old table. */
  checkpoint: (counts: ReconcileCounts) => Promise<void>,
): Promise<ReconcileCounts> {
  const { session, keys, map } = mirror;
  const { partitions, turns } = ownTables(keys.definition);
  const counts = { deletes: 0, statics: 0, rows: 0 };
  const each = async <T>(pages: AsyncIterable<T[]>, task: (item: T) => Promise<void>): Promise<void> => {
    for await (const page of pages) {
      await mapBounded(page, task);
      await checkpoint({ ...counts });
    }
  };

  await each(
    map.tombstones.all((query) => selectPages(session, query)),
    async (erasure) => {
      await mirror.replayTombstone(erasure);
      counts.deletes++;
    },
  );
  if (keys.statics.length > 0) {
    const selectors = selectorsOf(keys.oldPartition);
    await each(selectPages(session, { table: partitions, selectors, distinct: true, pageRows: 32 }), async (cells) => {
      await reconcileStatics(mirror, pick(cellsOf(keys.oldPartition, cells), keys.oldPartition), () =>
        checkpoint({ ...counts }),
      );
      counts.statics++;
    });
  }
  if (keys.definition.strategy === 'rows') {
    const byRows = new RowsStrategy(mirror);
    await each(selectPages(session, { table: turns, selectors: ['old_key'], pageRows: 200 }), async ([packed]) => {
      if (!packed || isReservation(packed)) return;
      if (await byRows.resync(unpackKey(packed, keys.oldKey), () => checkpoint({ ...counts }))) counts.rows++;
    });
  }
  return counts;
}

async function reconcileStatics(mirror: Mirror, oldKey: Key, checkpoint: () => Promise<void>): Promise<void> {
  const { cells } = await mirror.map.statics.read(oldKey);
  const stale = async (): Promise<Operation[]> => {
    const { values } = await oldStatics(mirror, oldKey);
    return cells.flatMap((cell) => clearing(mirror, oldKey, cell, values.get(cell.column) ?? null));
  };
  if ((await stale()).length > 0) {
    await sleep(BATCH_SETTLES_MS);
    const clearings = await stale();
    // From new-only on, a value that the old table lacks is simply a new one.
    await checkpoint();
    for (const operation of clearings) await mirror.map.fanOut(operation);
  }
  await mirror.map.copyOldStatics(oldKey, (await oldStatics(mirror, oldKey)).cells);
}

/** Clears what the old table no longer has, at the cell's own time, so that any later write survives. */
function clearing(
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
