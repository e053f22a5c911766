/** The rows of `cassferry_writers`. They outlast a lease, and nothing that a writer does depends on them. */
import { types } from 'cassandra-driver';
import { type DriverSession, isMissingTable } from '../../../connectors/cassandra/cql/driver-session';
import { steadyTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import { cqlTable } from '../../../model/cql/cql-names';
import { sharedTables } from '../../../model/cutover/control-tables';
import { encodeInt64 } from '../../../model/values/scalars';

const LISTED_SECONDS = 3600;

export interface ListedWriter {
  /** The same as in its lease. */
  readonly id: string;
  readonly label: string;
  readonly phase: string;
  readonly datacenter: string;
  /** Its lightweight transactions use LOCAL_SERIAL with the first, and SERIAL with the second. */
  readonly consistency: 'LOCAL_QUORUM' | 'QUORUM';
  /** Milliseconds since 1970, by the server's clock. */
  readonly lastSeen: number;
}

/** None where the control tables are those of release 0.1.0. */
export async function readWriters(session: DriverSession, keyspace: string, name: string): Promise<ListedWriter[]> {
  const rows = await session
    .all({
      table: sharedTables(keyspace).writers,
      selectors: ['writer', 'label', 'phase', 'datacenter', 'consistency', 'last_seen'],
      where: { query: 'WHERE name = ?', params: [name] },
    })
    .catch((error: unknown) => (isMissingTable(error) ? [] : Promise.reject(error)));
  return rows.map(([id, label, phase, datacenter, consistency, lastSeen]) => ({
    id: String(id),
    label: String(label),
    phase: String(phase),
    datacenter: String(datacenter),
    consistency: String(consistency) === 'LOCAL_QUORUM' ? 'LOCAL_QUORUM' : 'QUORUM',
    lastSeen: Number(lastSeen?.readBigInt64BE() ?? 0n),
  }));
}

/** Why these writers may miss each other's writes. Undefined where they cannot. */
export function consistencyConflict(session: DriverSession, writers: readonly ListedWriter[]): string | undefined {
  if (!session.hasSeveralDatacenters) return undefined;
  const local = writers.filter(({ consistency }) => consistency === 'LOCAL_QUORUM');
  const datacenters = [...new Set(local.map(({ datacenter }) => datacenter))].sort();
  if (datacenters.length > 1)
    return `writers in ${datacenters.join(' and ')} use localQuorum, and may miss each other's writes: give all of them \`consistency: quorum\``;
  if (local.length > 0 && local.length < writers.length)
    return "some writers use localQuorum and others quorum, and may miss each other's writes: give all of them the same `consistency`";
  return undefined;
}

/** One writer's own row. */
export class WriterListing {
  readonly #table: string;
  #datacenter: Buffer | null | undefined;
  #renewal: Promise<void> | undefined;

  constructor(
    private readonly session: DriverSession,
    keyspace: string,
    private readonly id: string,
    private readonly label: string,
  ) {
    this.#table = cqlTable(sharedTables(keyspace).writers);
  }

  /** In the background, so that it never holds up a lease. */
  renew(name: string, phase: string): void {
    const finish = (): void => {
      this.#renewal = undefined;
    };
    this.#renewal ??= this.#write(name, phase).then(finish, finish);
  }

  async settled(): Promise<void> {
    await this.#renewal;
  }

  async #write(name: string, phase: string): Promise<void> {
    const { session } = this;
    const timestamp = encodeInt64(steadyTimestamp());
    this.#datacenter ??= (
      await session.first({ table: { keyspace: 'system', table: 'local' }, selectors: ['data_center'] })
    )[0];
    const consistency = session.consistency === types.consistencies.localQuorum ? 'LOCAL_QUORUM' : 'QUORUM';
    await session.execute(
      `UPDATE ${this.#table} USING TIMESTAMP ? AND TTL ? SET label = ?, phase = ?, datacenter = ?, consistency = ?, ` +
        'last_seen = toTimestamp(now()) WHERE name = ? AND writer = ?',
      [timestamp, LISTED_SECONDS, this.label, phase, this.#datacenter ?? null, consistency, name, this.id],
    );
  }

  async remove(name: string): Promise<void> {
    await this.settled();
    if (this.#datacenter === undefined) return;
    const query = `DELETE FROM ${this.#table} USING TIMESTAMP ? WHERE name = ? AND writer = ?`;
    await this.session.execute(query, [encodeInt64(steadyTimestamp()), name, this.id]);
  }
}
