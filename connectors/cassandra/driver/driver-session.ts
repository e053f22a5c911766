import { type Client, type QueryOptions, types } from 'cassandra-driver';
import { messageOf } from '../../../model/errors/errors';
import type { Cell } from '../../../model/values/elements';
import {
  type CasResult,
  CONSISTENCY_CODES,
  type ConsistencyLevel,
  type CqlSession,
  type ExecuteOptions,
  type RowPage,
} from '../cql/cql-session';
import { isInvalid } from '../cql/errors';
import type { Statement } from '../cql/statements';

export type SerialConsistency = 'SERIAL' | 'LOCAL_SERIAL';

/** The name of one of the driver's `types.consistencies`. Undefined for a serial level, and for any other number. */
export function consistencyNameOf(code: number): ConsistencyLevel | undefined {
  return (Object.keys(CONSISTENCY_CODES) as ConsistencyLevel[]).find((level) => CONSISTENCY_CODES[level] === code);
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
    const serialConsistency = types.consistencies[this.serial === 'SERIAL' ? 'serial' : 'localSerial'];
    const options = { ...this.#options(false), serialConsistency };
    const result = await this.client.execute(query, params, options).catch((error: unknown) => {
      // Under SimpleStrategy other statements treat EACH_QUORUM as QUORUM, but lightweight transactions refuse it.
      if (!isInvalid(error) || !messageOf(error).includes('EACH_QUORUM')) throw error;
      return this.client.execute(query, params, { ...options, consistency: CONSISTENCY_CODES.QUORUM });
    });
    const found = Object.entries(result.first() ?? {}).map(([name, value]) => [name, bytesOf(value)] as const);
    return { applied: result.wasApplied(), found: new Map(found) };
  }

  #options(isIdempotent: boolean): QueryOptions {
    return { prepare: true, consistency: CONSISTENCY_CODES[this.consistency], isIdempotent };
  }
}

function bytesOf(value: unknown): Cell {
  if (typeof value === 'string') return Buffer.from(value);
  return Buffer.isBuffer(value) ? value : null;
}
