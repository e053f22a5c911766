import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { writeMutations } from '../../../connectors/cassandra/cql/mutations';
import {
  includesColumn,
  type Key,
  keyId,
  type Mutation,
  NEVER,
  type Operation,
  packKey,
  type Slice,
} from '../../../connectors/cassandra/cql/operation';
import { selectFirst, selectPages } from '../../../connectors/cassandra/cql/select';
import { insert, whereEquals, whereOf } from '../../../connectors/cassandra/cql/statements';
import { copiesOf, type StoredCell } from '../../../connectors/cassandra/cql/stored-cells';
import { cqlTable } from '../../../model/cql/cql-names';
import { NEW_PARTITION, type OwnTables, ownTables } from '../../../model/cutover/control-tables';
import { RefusedError } from '../../../model/errors/errors';
import { BoundedCache } from './bounded-cache';
import { KeyedQueue, mapBounded } from './concurrency';
import type { KeyChange } from './key-change';
import { fanOutMutations } from './new-mutations';
import { Statics } from './statics';
import { TombstoneLog } from './tombstone-log';

/**
 * Which new partitions an old partition has. One writer registers a partition and then reads the tombstone log and
 * the statics. Another writes those and then lists the partitions. So at least one of the two sees the other.
 */
export class PartitionMap {
  readonly statics: Statics;
  readonly tombstones: TombstoneLog;
  readonly #tables: OwnTables;
  /** For each registered partition, the write time from which it has all logged deletes. */
  readonly #registeredFrom = new BoundedCache<bigint>();
  readonly #registrations = new KeyedQueue();

  constructor(
    private readonly session: CqlSession,
    private readonly keys: KeyChange,
  ) {
    this.statics = new Statics(session, keys);
    this.tombstones = new TombstoneLog(session, keys);
    this.#tables = ownTables(keys.definition);
  }

  /** Makes a new partition ready for writes at this timestamp and later. */
  async register(oldKey: Key, partition: Buffer, timestamp: bigint): Promise<void> {
    const id = this.#idOf(oldKey, partition);
    const isRegistered = (): boolean => (this.#registeredFrom.get(id) ?? timestamp + 1n) <= timestamp;
    if (isRegistered()) return;
    await this.#registrations.run(id, async () => {
      if (isRegistered()) return;
      const { session, keys } = this;
      if (keys.definition.exclusive) await this.#claim(oldKey, partition);
      const key = new Map(keys.oldPartitionOf(oldKey)).set(NEW_PARTITION, partition);
      await writeMutations(session, [
        { table: this.#tables.partitions, kind: 'insert', key, changes: [], timestamp: 1n, expires: NEVER },
      ]);
      const toPartition = (tombstone: Operation): Mutation[] => fanOutMutations(keys, tombstone, partition);
      for await (const page of this.tombstones.since(oldKey, timestamp))
        await writeMutations(session, page.flatMap(toPartition));
      const { cells } = await this.statics.read(oldKey);
      await writeMutations(session, copiesOf(cells, keys.definition.to, keys.keyOfPartition(partition)));
      this.#registeredFrom.set(id, timestamp);
    });
  }

  /** False if the new partition may hold another old partition's rows, which must not be read or changed. */
  async mayHold(oldKey: Key, partition: Buffer): Promise<boolean> {
    return !this.keys.definition.exclusive || (await this.owns(oldKey, partition)) === true;
  }

  /** Whether the new partition belongs to this old one. Undefined where it belongs to none yet. */
  async owns(oldKey: Key, partition: Buffer): Promise<boolean | undefined> {
    if (this.#registeredFrom.has(this.#idOf(oldKey, partition))) return true;
    return (await this.#ownerOf(partition))?.equals(packKey(oldKey, this.keys.oldPartition));
  }

  async *list({ key }: Slice): AsyncGenerator<Buffer[]> {
    const where = whereOf({ key: this.keys.oldPartitionOf(key) });
    const query = { table: this.#tables.partitions, selectors: [NEW_PARTITION], where };
    for await (const page of selectPages(this.session, query))
      yield page.flatMap(([partition]) => (partition ? [partition] : []));
  }

  /** Applies an operation's deletes and statics to every new partition, including those that are registered later. */
  async fanOut(operation: Operation): Promise<void> {
    await this.tombstones.record(operation);
    const statics = this.keys.staticPart(operation);
    if (statics) await this.statics.change(operation.key, [{ ...statics, table: this.statics.table }]);
    await this.applyToPartitions(operation);
  }

  /** Applies what `fanOut` has recorded to the partitions that are registered now. */
  async applyToPartitions(operation: Operation): Promise<void> {
    // The map's statics are copied too, since a write that repeats a value reaches only the partition of its own row.
    await this.#toEach(operation, this.keys.staticPart(operation) !== undefined, operation);
  }

  /** Copies statics that the old table had before writes were mirrored. */
  async copyOldStatics(oldKey: Key, cells: readonly StoredCell[]): Promise<void> {
    if (cells.length === 0) return;
    await this.statics.change(oldKey, copiesOf(cells, this.statics.table, this.keys.oldPartitionOf(oldKey)));
    await this.#toEach({ key: oldKey }, true);
  }

  async #toEach(slice: Slice, copyStatics: boolean, operation?: Operation): Promise<void> {
    const { session, keys } = this;
    const cells = copyStatics ? (await this.statics.read(slice.key)).cells : [];
    for await (const partitions of this.list(slice)) {
      await mapBounded(partitions, (partition) =>
        writeMutations(session, [
          ...(operation ? fanOutMutations(keys, operation, partition) : []),
          ...copiesOf(cells, keys.definition.to, keys.keyOfPartition(partition)),
        ]),
      );
    }
  }

  async #claim(oldKey: Key, partition: Buffer): Promise<void> {
    const claimant = packKey(oldKey, this.keys.oldPartition);
    let owner = await this.#ownerOf(partition);
    if (!owner) {
      const values = { new_partition: partition, old_partition: claimant };
      const claim = insert(this.#tables.owners, { values, ifNotExists: true });
      const { applied, found } = await this.session.compareAndSet(claim);
      owner = applied ? claimant : found.get('old_partition');
    }
    if (owner?.equals(claimant)) return;
    const { from, to } = this.keys.definition;
    const missing = this.keys.oldPartition.filter(({ name }) => !includesColumn(this.keys.newPartition, name));
    throw new RefusedError(
      `One partition of ${cqlTable(to)} would hold rows from two partitions of ${cqlTable(from)}, and their deletes ` +
        `and statics would mix. Rows with the same new partition key must have the same ${missing.map(({ name }) => name).join(' and ')}. Correct this row, ` +
        'or choose a new partition key that includes the old one.',
    );
  }

  async #ownerOf(partition: Buffer): Promise<Buffer | null | undefined> {
    const where = whereEquals({ new_partition: partition });
    return (await selectFirst(this.session, { table: this.#tables.owners, selectors: ['old_partition'], where }))[0];
  }

  #idOf(oldKey: Key, partition: Buffer): string {
    return `${keyId(oldKey, this.keys.oldPartition)} ${partition.toString('base64')}`;
  }
}
