import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import {
  type Key,
  NEVER,
  type Operation,
  packKey,
  pick,
  type Slice,
  unpackKey,
} from '../../../connectors/cassandra/cql/operation';
import { whereOf } from '../../../connectors/cassandra/cql/statements';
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
 * Which new partitions an old partition has. Whoever adds one registers it and then reads the erasures and statics.
 * Whoever changes those writes them and then lists the partitions. So at least one of the two sees the other.
 */
export class PartitionMap {
  readonly statics: Statics;
  readonly tombstones: TombstoneLog;
  readonly #tables: OwnTables;
  /** For each joined partition, the write time from which it has all erasures. */
  readonly #joined = new BoundedCache<bigint>();
  readonly #joining = new KeyedQueue();

  constructor(
    private readonly session: DriverSession,
    private readonly keys: KeyChange,
  ) {
    this.statics = new Statics(session, keys);
    this.tombstones = new TombstoneLog(session, keys);
    this.#tables = ownTables(keys.definition);
  }

  /** Makes a new partition ready for writes at this timestamp and later. */
  async register(oldKey: Key, partition: Buffer, timestamp: bigint): Promise<void> {
    const id = this.#idOf(oldKey, partition);
    const isJoined = (): boolean => (this.#joined.get(id) ?? timestamp + 1n) <= timestamp;
    if (isJoined()) return;
    await this.#joining.run(id, async () => {
      if (isJoined()) return;
      const { session, keys } = this;
      if (keys.definition.exclusive) await this.#claim(oldKey, partition);
      const key = this.#entryOf(oldKey, partition);
      await session.write([
        { table: this.#tables.partitions, kind: 'insert', key, changes: [], timestamp: 1n, expires: NEVER },
      ]);
      for await (const erasures of this.tombstones.since(oldKey, timestamp))
        await session.write(erasures.flatMap((erasure) => fanOutMutations(keys, erasure, partition)));
      const { cells } = await this.statics.read(oldKey);
      await session.write(copiesOf(cells, keys.definition.to, unpackKey(partition, keys.newPartition)));
      this.#joined.set(id, timestamp);
    });
  }

  /** Whether a row of this old partition may be looked for in the new one, or a row of another could be hit. */
  async mayHold(oldKey: Key, partition: Buffer): Promise<boolean> {
    if (!this.keys.definition.exclusive || this.#joined.has(this.#idOf(oldKey, partition))) return true;
    return (await this.#ownerOf(partition))?.equals(packKey(oldKey, this.keys.oldPartition)) === true;
  }

  async belongsToOther(oldKey: Key, partition: Buffer): Promise<boolean> {
    if (this.#joined.has(this.#idOf(oldKey, partition))) return false;
    return (await this.#ownerOf(partition))?.equals(packKey(oldKey, this.keys.oldPartition)) === false;
  }

  async *list({ key }: Slice): AsyncGenerator<Buffer[]> {
    const where = whereOf({ key: pick(key, this.keys.oldPartition) });
    for await (const page of this.session.pages({ table: this.#tables.partitions, selectors: [NEW_PARTITION], where }))
      yield page.flatMap(([partition]) => (partition ? [partition] : []));
  }

  /** Carries an operation's deletes and statics to every new partition, present or future. */
  async fanOut(operation: Operation): Promise<void> {
    await this.tombstones.record(operation);
    const statics = this.keys.staticPart(operation);
    if (statics) await this.statics.change(operation.key, [{ ...statics, table: this.statics.table }]);
    await this.applyToPartitions(operation);
  }

  /** Applies to the present new partitions what `spread` has recorded. */
  async applyToPartitions(operation: Operation): Promise<void> {
    // The map's values go along, since a write that repeats a value reaches only the partition of its own row.
    await this.#toEach(operation, this.keys.staticPart(operation) !== undefined, operation);
  }

  /** Takes over statics that the old table had before writes were mirrored. */
  async copyOldStatics(oldKey: Key, cells: readonly StoredCell[]): Promise<void> {
    if (cells.length === 0) return;
    await this.statics.change(oldKey, copiesOf(cells, this.statics.table, pick(oldKey, this.keys.oldPartition)));
    await this.#toEach({ key: oldKey }, true);
  }

  async #toEach(slice: Slice, copyStatics: boolean, operation?: Operation): Promise<void> {
    const { session, keys } = this;
    const cells = copyStatics ? (await this.statics.read(slice.key)).cells : [];
    for await (const partitions of this.list(slice)) {
      await mapBounded(partitions, (partition) =>
        session.write([
          ...(operation ? fanOutMutations(keys, operation, partition) : []),
          ...copiesOf(cells, keys.definition.to, unpackKey(partition, keys.newPartition)),
        ]),
      );
    }
  }

  async #claim(oldKey: Key, partition: Buffer): Promise<void> {
    const claimant = packKey(oldKey, this.keys.oldPartition);
    let owner: unknown = await this.#ownerOf(partition);
    if (!owner) {
      const query = `INSERT INTO ${cqlTable(this.#tables.owners)} (new_partition, old_partition) VALUES (?, ?) IF NOT EXISTS`;
      const { applied, found } = await this.session.compareAndSet(query, [partition, claimant]);
      owner = applied ? claimant : found.old_partition;
    }
    if (Buffer.isBuffer(owner) && owner.equals(claimant)) return;
    const { from, to } = this.keys.definition;
    const lacking = this.keys.oldPartition.filter(
      ({ name }) => !this.keys.newPartition.some((held) => held.name === name),
    );
    throw new RefusedError(
      `One partition of ${cqlTable(to)} would hold rows from two partitions of ${cqlTable(from)}, and their deletes ` +
        `and statics would mix. Make ${lacking.map(({ name }) => name).join(' and ')} agree with the rest of the row, ` +
        'or choose a new partition key that includes the old one.',
    );
  }

  async #ownerOf(partition: Buffer): Promise<Buffer | undefined> {
    const where = { query: 'WHERE new_partition = ?', params: [partition] };
    const [owner] = await this.session.first({ table: this.#tables.owners, selectors: ['old_partition'], where });
    return owner ?? undefined;
  }

  #entryOf(oldKey: Key, partition: Buffer): Key {
    return pick(oldKey, this.keys.oldPartition).set(NEW_PARTITION, partition);
  }

  #idOf(oldKey: Key, partition: Buffer): string {
    return `${packKey(oldKey, this.keys.oldPartition).toString('base64')} ${partition.toString('base64')}`;
  }
}
