/** The rows of `cassferry_writers`. They outlast a lease, and nothing that a writer does depends on them. */

import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { isMissingTable } from '../../../connectors/cassandra/cql/errors';
import { selectAll, selectFirst } from '../../../connectors/cassandra/cql/select';
import { deleteFrom, SERVER_TIME, update, whereEquals } from '../../../connectors/cassandra/cql/statements';
import { steadyTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import type { TableName } from '../../../model/cql/cql-names';
import { sharedTables } from '../../../model/cutover/control-tables';

const LISTED_SECONDS = 3600;
const DATACENTER_QUERY = { table: { keyspace: 'system', table: 'local' }, selectors: ['data_center'] };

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
export async function readWriters(session: CqlSession, keyspace: string, name: string): Promise<ListedWriter[]> {
  const rows = await selectAll(session, {
    table: sharedTables(keyspace).writers,
    selectors: ['writer', 'label', 'phase', 'datacenter', 'consistency', 'last_seen'],
    where: whereEquals({ name }),
  }).catch((error: unknown) => (isMissingTable(error) ? [] : Promise.reject(error)));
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
export function consistencyConflict(session: CqlSession, writers: readonly ListedWriter[]): string | undefined {
  if (!session.hasSeveralDatacenters) return undefined;
  const local = writers.filter(({ consistency }) => consistency === 'LOCAL_QUORUM');
  const datacenters = [...new Set(local.map(({ datacenter }) => datacenter))].sort();
  if (datacenters.length > 1)
    return `writers in ${datacenters.join(' and ')} use localQuorum, and may miss each other's writes: give all of them \`consistency: quorum\``;
  if (local.length > 0 && local.length < writers.length)
    return "some writers use localQuorum and others quorum, and may miss each other's writes: give all of them the same `consistency`";
  return undefined;
}

/** One writer's own row. `session` is at LOCAL_QUORUM or QUORUM. */
export class WriterListing {
  readonly #table: TableName;
  #datacenter: Buffer | null | undefined;
  #renewal: Promise<void> | undefined;

  constructor(
    private readonly session: CqlSession,
    keyspace: string,
    private readonly id: string,
    private readonly label: string,
  ) {
    this.#table = sharedTables(keyspace).writers;
  }

  /** In the background, so that it never delays the lease's renewal. */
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
    const { session, label, id } = this;
    const timestamp = steadyTimestamp();
    this.#datacenter ??= (await selectFirst(session, DATACENTER_QUERY))[0];
    const [datacenter, { consistency }] = [this.#datacenter ?? null, session];
    const set = { label, phase, datacenter, consistency, last_seen: SERVER_TIME } as const;
    await session.execute(update(this.#table, { set, where: { name, writer: id }, timestamp, ttl: LISTED_SECONDS }));
  }

  async remove(name: string): Promise<void> {
    await this.settled();
    if (this.#datacenter === undefined) return;
    const where = { name, writer: this.id };
    await this.session.execute(deleteFrom(this.#table, { where, timestamp: steadyTimestamp() }));
  }
}
