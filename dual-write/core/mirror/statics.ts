import { randomUUID } from 'node:crypto';
import { writeTimeSelector } from '../../../connectors/cassandra/cql/cell-metadata';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { writeMutations } from '../../../connectors/cassandra/cql/mutations';
import {
  assign,
  type Key,
  keyId,
  type Mutation,
  NEVER,
  type Operation,
} from '../../../connectors/cassandra/cql/operation';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { whereOf } from '../../../connectors/cassandra/cql/statements';
import { type StoredRow, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { latest, nextTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { TableSchema } from '../../../model/cql/table-schema';
import { ownTables, REVISION } from '../../../model/cutover/control-tables';
import { BoundedCache } from './bounded-cache';
import type { KeyChange } from './key-change';

const MAX_CACHED_BYTES = 1024;

interface StaticValues extends StoredRow {
  /** Changes whenever the values may have changed. */
  readonly revision: string;
  readonly revisedAt: bigint;
}

/** An old partition's statics, as the partition map holds them. Those of the new partitions are copies. */
export class Statics {
  readonly table: TableSchema;
  readonly #cached = new BoundedCache<{ revision: string; permanent: ReadonlyMap<string, string> }>();

  constructor(
    private readonly session: CqlSession,
    private readonly keys: KeyChange,
  ) {
    this.table = ownTables(keys.definition).partitions;
  }

  async read(oldKey: Key): Promise<StaticValues> {
    const { statics, oldPartition } = this.keys;
    if (statics.length === 0) return { values: new Map(), cells: [], revision: '', revisedAt: 0n };
    const [revision, revisedAt, ...selected] = await selectFirst(this.session, {
      table: this.table,
      selectors: [REVISION, writeTimeSelector(REVISION), ...storedSelectors(statics)],
      where: whereOf({ key: this.keys.oldPartitionOf(oldKey) }),
      distinct: true,
    });
    const row = { ...storedRow(statics, selected), revision: revision?.toString() ?? '' };
    const permanent = row.cells.filter(({ expires, value }) => expires === NEVER && value.length <= MAX_CACHED_BYTES);
    this.#cached.set(keyId(oldKey, oldPartition), {
      revision: row.revision,
      permanent: new Map(permanent.map(({ column, value }) => [column, value.toString('base64')])),
    });
    return { ...row, revisedAt: revisedAt?.readBigInt64BE() ?? 0n };
  }

  /** The revision at which the statics were last seen to hold just what this write gives them, if they were. */
  unchangedAt({ key, changes, expires }: Operation): string | undefined {
    const cached = this.#cached.get(keyId(key, this.keys.oldPartition));
    const { from, to } = this.keys.definition;
    const hasDefaultTtl = [from, to].some(({ options }) => Number(options.default_time_to_live));
    const expiring = expires === undefined ? hasDefaultTtl : expires !== NEVER;
    const same = changes.every(
      ({ column, value }) =>
        value !== null &&
        value.length <= MAX_CACHED_BYTES &&
        cached?.permanent.get(column) === value.toString('base64') &&
        !this.keys.statics.some(({ name, type }) => name === column && isMultiCell(type)),
    );
    return same && !expiring ? cached?.revision : undefined;
  }

  /** Writes values, then a revision that is newer than any that a writer could have read without them. */
  async change(oldKey: Key, mutations: readonly Mutation[]): Promise<void> {
    await writeMutations(this.session, mutations);
    const { revisedAt } = await this.read(oldKey);
    const [table, key] = [this.table, this.keys.oldPartitionOf(oldKey)];
    const changes = [assign(REVISION, Buffer.from(randomUUID()))];
    const timestamp = latest([nextTimestamp(), revisedAt + 1n]);
    await writeMutations(this.session, [{ table, kind: 'update', key, changes, timestamp, expires: NEVER }]);
  }
}
