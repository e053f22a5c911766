import { randomUUID } from 'node:crypto';
import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import {
  type Key,
  type Mutation,
  NEVER,
  type Operation,
  packKey,
  pick,
} from '../../../connectors/cassandra/cql/operation';
import { whereOf } from '../../../connectors/cassandra/cql/statements';
import { type StoredRow, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { latest, nextTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { TableSchema } from '../../../model/cql/table-schema';
import { ownTables, REVISION } from '../../../model/cutover/control-tables';
import { BoundedCache } from './bounded-cache';
import type { KeyChange } from './key-change';

/** Values above this size are not worth remembering. */
const REMEMBERED_BYTES = 1024;

export interface StaticValues extends StoredRow {
  /** Changes whenever the values may have changed. */
  readonly revision: string;
  readonly revisedAt: bigint;
}

/** An old partition's statics, as the partition map holds them. Those of the new partitions are copies. */
export class Statics {
  readonly table: TableSchema;
  readonly #seen = new BoundedCache<{ revision: string; lasting: ReadonlyMap<string, string> }>();

  constructor(
    private readonly session: DriverSession,
    private readonly keys: KeyChange,
  ) {
    this.table = ownTables(keys.definition).partitions;
  }

  async read(oldKey: Key): Promise<StaticValues> {
    const { statics, oldPartition } = this.keys;
    if (statics.length === 0) return { values: new Map(), cells: [], revision: '', revisedAt: 0n };
    const [revision, revisedAt, ...selected] = await this.session.first({
      table: this.table,
      selectors: [REVISION, `WRITETIME(${REVISION})`, ...storedSelectors(statics)],
      where: whereOf({ key: pick(oldKey, oldPartition) }),
      distinct: true,
    });
    const row = { ...storedRow(statics, selected), revision: revision?.toString() ?? '' };
    const lasting = row.cells.filter(({ expires, value }) => expires === NEVER && value.length <= REMEMBERED_BYTES);
    this.#seen.set(this.#idOf(oldKey), {
      revision: row.revision,
      lasting: new Map(lasting.map(({ column, value }) => [column, value.toString('base64')])),
    });
    return { ...row, revisedAt: revisedAt?.readBigInt64BE() ?? 0n };
  }

  /** The revision at which the statics were last seen to hold just what this write gives them, if they were. */
  unchangedAt({ key, changes, expires }: Operation): string | undefined {
    const seen = this.#seen.get(this.#idOf(key));
    const { from, to } = this.keys.definition;
    const expiring =
      expires === undefined
        ? [from, to].some(({ options }) => Number(options.default_time_to_live))
        : expires !== NEVER;
    const same = changes.every(
      ({ column, value }) =>
        value !== null &&
        value.length <= REMEMBERED_BYTES &&
        seen?.lasting.get(column) === value.toString('base64') &&
        !this.keys.statics.some(({ name, type }) => name === column && isMultiCell(type)),
    );
    return same && !expiring ? seen?.revision : undefined;
  }

  /** Writes values, then a revision that outranks any that a writer could have seen without them. */
  async change(oldKey: Key, mutations: readonly Mutation[]): Promise<void> {
    await this.session.write(mutations);
    const { revisedAt } = await this.read(oldKey);
    await this.session.write([
      {
        table: this.table,
        kind: 'update',
        key: pick(oldKey, this.keys.oldPartition),
        changes: [{ column: REVISION, action: 'set', value: Buffer.from(randomUUID()) }],
        timestamp: latest([nextTimestamp(), revisedAt + 1n]),
        expires: NEVER,
      },
    ]);
  }

  #idOf(oldKey: Key): string {
    return packKey(oldKey, this.keys.oldPartition).toString('base64');
  }
}
