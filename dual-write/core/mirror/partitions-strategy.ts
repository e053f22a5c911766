import { setTimeout as sleep } from 'node:timers/promises';
import { isInvalid } from '../../../connectors/cassandra/cql/errors';
import { rewriteMutations, writeMutations } from '../../../connectors/cassandra/cql/mutations';
import {
  byteSize,
  type Cells,
  type Key,
  type Mutation,
  type Operation,
  type Slice,
} from '../../../connectors/cassandra/cql/operation';
import { selectRows } from '../../../connectors/cassandra/cql/select';
import { messageOf } from '../../../model/errors/errors';
import { mapBounded } from './concurrency';
import { rowMutations, staticMutations } from './new-mutations';
import { readOldRow } from './old-row';
import { type KeyOnlyCheck, type MirrorParts, needsOldWrite, type Strategy, type WriteContext } from './strategy';

/** Under the 50 KiB at which a server with default settings refuses a batch over several partitions. */
const MAX_BATCH_BYTES = 40 * 1024;

/**
 * A row marker's write time cannot be read. Timestamps of these ages are tried in order, and the first that works is
 * the least likely to hide a write to the row that is still in progress.
 */
const MARKER_AGES_MS = [Number.POSITIVE_INFINITY, 600_000, 10_000];
/**
 * A write's timeout plus the clocks' skew. A younger marker may belong to a batch that has yet to reach the old table,
 * so it is corrected only once it is this old.
 */
const MIN_AGE_MS = 5000;
const PAUSE_MS = 250;
const AGES_MS = [...MARKER_AGES_MS, ...Array<number>(MIN_AGE_MS / PAUSE_MS + 3).fill(MIN_AGE_MS)];

/** The `partitions` strategy: the new table gets the same statements as the old, and timestamps decide every race. */
export class PartitionsStrategy implements Strategy {
  constructor(private readonly parts: MirrorParts) {}

  async apply(operation: Operation, context: WriteContext): Promise<void> {
    const partition = await this.#onlyPartition(operation);
    if (partition && context.alreadyWritten === 'none' && (await this.#writeAsBatch(operation, partition, context)))
      return;
    await this.parts.journal.withEntry(operation, () => this.finish(operation, context));
  }

  async finish(operation: Operation, context: WriteContext): Promise<void> {
    const { session, keys, map } = this.parts;
    const partition = await this.#onlyPartition(operation);
    if (needsOldWrite(context)) await rewriteMutations(session, [{ ...operation, table: keys.definition.from }]);
    if (partition) await rewriteMutations(session, rowMutations(keys, operation, partition));
    const rest = partition ? keys.staticPart(operation) : operation;
    if (rest) await map.fanOut(rest);
  }

  async select(slice: Slice, limit: number | undefined): Promise<Cells[]> {
    const { session, keys, map } = this.parts;
    const columns = [...keys.newKey, ...keys.regulars];
    const keepsOrder = keys.newClustering.every(({ name, descending }) =>
      keys.oldClustering.every((old) => old.name !== name || old.descending === descending),
    );
    const read = async (partition: Buffer): Promise<Cells[]> => {
      const part = keys.sliceIn(partition, slice);
      if (!part) return [];
      const rows = await selectRows(session, keys.definition.to, columns, part, keepsOrder ? limit : undefined);
      // A partition that has only statics left reads as one row without a clustering key.
      return rows.filter((row) => keys.newClustering.every(({ name }) => row.get(name)));
    };
    if (keys.namesOneRow(slice)) {
      const partition = await this.#partitionOfRow(slice);
      return partition ? read(partition) : [];
    }
    let rows: Cells[] = [];
    for await (const partitions of map.list(slice))
      rows = [...rows, ...(await mapBounded(partitions, read)).flat()].sort(keys.inOldOrder).slice(0, limit);
    return rows;
  }

  async syncKeyOnlyRow(oldKey: Key, { isBackfilling, confirmPhase }: KeyOnlyCheck): Promise<boolean> {
    const { session, keys, map } = this.parts;
    const { to: table } = keys.definition;
    if (!(await this.#partitionOfRow({ key: oldKey }))) return false;
    const key = keys.newKeyOf(oldKey);
    for (const [tries, age] of AGES_MS.entries()) {
      if (tries > MARKER_AGES_MS.length) await sleep(PAUSE_MS);
      const old = await readOldRow(this.parts, oldKey);
      if (!old && isBackfilling && tries === 0)
        await map.tombstones.record({ kind: 'update', key: oldKey, changes: [], timestamp: 0n });
      const [copy] = await selectRows(session, table, [...keys.newKey, ...keys.regulars], { key });
      if (old ? copy || old.hasKeptCell : !copy || !keys.isKeyOnly(copy)) return tries > 0;
      const timestamp = BigInt(Math.max(1, ((await confirmPhase()) - age) * 1000));
      await writeMutations(session, [
        { table, kind: old ? 'insert' : 'delete', key, changes: [], timestamp, expires: old?.expires },
      ]);
    }
    return false;
  }

  /** The new partition of an operation on one row. It is registered if the operation can create the row. */
  async #onlyPartition(operation: Operation): Promise<Buffer | undefined> {
    const { keys, map } = this.parts;
    if (!keys.createsRow(operation)) return keys.namesOneRow(operation) ? this.#partitionOfRow(operation) : undefined;
    const partition = keys.partitionOf(keys.newKeyOf(operation.key));
    await map.register(operation.key, partition, operation.timestamp);
    return partition;
  }

  async #partitionOfRow({ key }: Slice): Promise<Buffer | undefined> {
    const { keys, map } = this.parts;
    const newKey = keys.newKeyIfValid(key);
    const partition = newKey && keys.partitionOf(newKey);
    return partition && (await map.mayHold(key, partition)) ? partition : undefined;
  }

  /** False where the operation is not done, because it does not fit one batch or changes a static. */
  async #writeAsBatch(operation: Operation, partition: Buffer, context: WriteContext): Promise<boolean> {
    const { session, keys, map } = this.parts;
    const statics = keys.staticPart(operation);
    const revision = statics && map.statics.unchangedAt(statics);
    if (statics && revision === undefined) return false;
    const mutations: Mutation[] = [
      ...(needsOldWrite(context) ? [{ ...operation, table: keys.definition.from }] : []),
      ...rowMutations(keys, operation, partition),
      ...staticMutations(keys, operation, partition),
      ...(statics ? [{ ...statics, table: map.statics.table }] : []),
    ];
    if (mutations.length > 1 && mutations.reduce((sum, mutation) => sum + byteSize(mutation), 0) > MAX_BATCH_BYTES)
      return false;
    try {
      await writeMutations(session, mutations);
    } catch (error) {
      if (isInvalid(error) && /batch too large/i.test(messageOf(error))) return false;
      throw error;
    }
    return !statics || (await map.statics.read(operation.key)).revision === revision;
  }
}
