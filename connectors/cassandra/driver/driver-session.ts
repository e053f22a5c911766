import { type Client, type QueryOptions, types } from 'cassandra-driver';
import { messageOf } from '../../../model/errors/errors';
import type { Cell } from '../../../model/values/elements';
import type { CasResult, ConsistencyLevel, CqlSession, ExecuteOptions, RowPage } from '../cql/cql-session';
import { isInvalid } from '../cql/errors';
import type { Statement } from '../cql/statements';

const { consistencies } = types;
const LEVELS: Readonly<Record<ConsistencyLevel, number>> = {
  ANY: consistencies.any,
  ONE: consistencies.one,
  TWO: consistencies.two,
  THREE: consistencies.three,
  QUORUM: consistencies.quorum,
  ALL: consistencies.all,
  LOCAL_QUORUM: consistencies.localQuorum,
  EACH_QUORUM: consistencies.eachQuorum,
  LOCAL_ONE: consistencies.localOne,
};

export type SerialConsistency = 'SERIAL' | 'LOCAL_SERIAL';

/** The name of one of the driver's `types.consistencies`. Undefined for a serial level, and for any other number. */
export function consistencyNameOf(code: number): ConsistencyLevel | undefined {
  return (Object.keys(LEVELS) as ConsistencyLevel[]).find((level) => LEVELS[level] === code);
}

export function hasSeveralDatacenters(client: Client): boolean {
  return new Set(client.hosts.values().map(({ datacenter }) => datacenter)).size > 1;
}

/** A `CqlSession` on a client of cassandra-driver. Its results do not depend on the client's encoding options. */
export class DriverSession implements CqlSession {
  constructor(
    private readonly client: Client,
    readonly consistency: ConsistencyLevel = 'LOCAL_QUORUM',
    private readonly serial: SerialConsistency = consistency.startsWith('LOCAL_') ? 'LOCAL_SERIAL' : 'SERIAL',
  ) {}

  get hasSeveralDatacenters(): boolean {
    return hasSeveralDatacenters(this.client);
  }

  withConsistency(level: ConsistencyLevel): DriverSession {
    return new DriverSession(this.client, level);
  }

  async execute(
    { query, params }: Statement,
    { isIdempotent = true, pageRows, pagingState }: ExecuteOptions = {},
  ): Promise<RowPage> {
    const options = { ...this.#options(isIdempotent), fetchSize: pageRows, pageState: pagingState };
    // The result of a write has no rows at all.
    const { rows = [], columns, pageState } = await this.client.execute(query, params, options);
    return {
      rows: rows.map((row) => columns.map(({ name }) => bytesOf(row[name]))),
      pagingState: pageState ? Buffer.from(pageState, 'hex') : undefined,
    };
  }

  async batch(statements: readonly Statement[], { isIdempotent }: { readonly isIdempotent: boolean }): Promise<void> {
    await this.client.batch([...statements], { ...this.#options(isIdempotent), logged: true });
  }

  async compareAndSet({ query, params }: Statement): Promise<CasResult> {
    const serialConsistency = this.serial === 'SERIAL' ? consistencies.serial : consistencies.localSerial;
    const options = { ...this.#options(false), serialConsistency };
    const result = await this.client.execute(query, params, options).catch((error: unknown) => {
      // Under SimpleStrategy other statements treat EACH_QUORUM as QUORUM, but lightweight transactions refuse it.
      if (!isInvalid(error) || !messageOf(error).includes('EACH_QUORUM')) throw error;
      return this.client.execute(query, params, { ...options, consistency: LEVELS.QUORUM });
    });
    const found = Object.entries(result.first() ?? {}).map(([name, value]) => [name, bytesOf(value)] as const);
    return { applied: result.wasApplied(), found: new Map(found) };
  }

  #options(isIdempotent: boolean): QueryOptions {
    return { prepare: true, consistency: LEVELS[this.consistency], isIdempotent };
  }
}

function bytesOf(value: unknown): Cell {
  if (typeof value === 'string') return Buffer.from(value);
  return Buffer.isBuffer(value) ? value : null;
}
