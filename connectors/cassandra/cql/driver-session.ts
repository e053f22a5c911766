import { type Client, types } from 'cassandra-driver';
import { cqlName, cqlTable, type TableName } from '../../../model/cql/cql-names';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { codeOf, messageOf } from '../../../model/errors/errors';
import type { Cell } from '../../../model/values/elements';
import { awaitSchemaAgreement } from '../driver/schema-agreement';
import { type Cells, type Change, cellsOf, type Mutation, pick, type Slice } from './operation';
import { listChanges, type Parameter, type Statement, statementOf, whereOf } from './statements';

const PAGE_ROWS = 1000;
const LIST_REWRITES = 3n;

export interface Query {
  readonly table: TableName;
  /** Columns or functions of them, as CQL. */
  readonly selectors: readonly string[];
  readonly where?: Statement;
  readonly distinct?: boolean;
  readonly limit?: number | undefined;
  readonly pageRows?: number;
}

/** Whether the server turned the request down as wrong, so that nothing of it was applied. */
export function isInvalid(error: unknown): boolean {
  return codeOf(error) === String(types.responseErrorCodes.invalid);
}

/** How the driver reports a prepared statement that has become invalid, as by a dropped column. */
export function cannotBePrepared(error: unknown): boolean {
  const { innerErrors = {} } = Object(error) as { innerErrors?: Record<string, unknown> };
  return Object.values(innerErrors).some((inner) => codeOf(inner) === String(types.responseErrorCodes.unprepared));
}

export function isMissingTable(error: unknown): boolean {
  const message = messageOf(error);
  // A server says "Unknown CF" of a table that it is creating at this very moment.
  return (isInvalid(error) && /does not exist|unconfigured table/i.test(message)) || message.includes('Unknown CF');
}

export function selectorsOf(columns: readonly CqlColumn[]): string[] {
  return columns.map(({ name }) => cqlName(name));
}

/** A client seen as a carrier of bytes: what it reads and writes does not depend on the client's encoding options. */
export class DriverSession {
  readonly #client: Client;
  readonly #serialConsistency: number;

  /** Lightweight transactions stay in one datacenter where `consistency` does, unless `serialConsistency` is given. */
  constructor(
    client: Client,
    readonly consistency: number = types.consistencies.localQuorum,
    serialConsistency?: number,
  ) {
    const { localQuorum, localOne, localSerial, serial } = types.consistencies;
    this.#client = client;
    this.#serialConsistency =
      serialConsistency ?? ([localQuorum, localOne].includes(consistency) ? localSerial : serial);
  }

  get hasSeveralDatacenters(): boolean {
    return hasSeveralDatacenters(this.#client);
  }

  /** Runs a statement that may safely be sent twice. */
  async execute(query: string, params: Parameter[] = []): Promise<void> {
    await this.#client.execute(query, params, this.#options(true));
  }

  /** Not prepared, by which a worker's client knows to send it to its one node for the schema. */
  async changeSchema(statement: string): Promise<void> {
    await awaitSchemaAgreement(this.#client);
    await this.#client.execute(statement, [], { ...this.#options(false), prepare: false });
    await awaitSchemaAgreement(this.#client);
  }

  /** Runs a lightweight transaction. Where it does not apply, `found` has the values that it met. */
  async compareAndSet(
    query: string,
    params: Parameter[],
  ): Promise<{ applied: boolean; found: Record<string, unknown> }> {
    const options = { ...this.#options(false), serialConsistency: this.#serialConsistency };
    const result = await this.#client.execute(query, params, options).catch((error: unknown) => {
      // Under SimpleStrategy other statements take EACH_QUORUM for QUORUM, and these refuse it.
      if (!isInvalid(error) || !messageOf(error).includes('EACH_QUORUM')) throw error;
      return this.#client.execute(query, params, { ...options, consistency: types.consistencies.quorum });
    });
    return { applied: result.wasApplied(), found: result.first() };
  }

  /** Writes all or nothing. The server skips the batch log where all mutations are of one partition. */
  async write(mutations: readonly Mutation[]): Promise<void> {
    const options = this.#options(mutations.every((mutation) => listChanges(mutation).length === 0));
    const statements = mutations.map(statementOf);
    const [first] = statements;
    if (statements.length > 1) await this.#client.batch(statements, { ...options, logged: true });
    else if (first) await this.#client.execute(first.query, first.params, options);
  }

  /** Writes what may have been written before, or may be written by another process at the same time. */
  async rewrite(mutations: readonly Mutation[]): Promise<void> {
    await this.write(mutations);
    for (const mutation of mutations) {
      for (const change of listChanges(mutation)) await this.#undoRepetition(mutation, change);
    }
  }

  /** A list that came out longer than it was sent is assigned again a microsecond later, which a newer write survives. */
  async #undoRepetition(mutation: Mutation, change: Change): Promise<void> {
    const { table } = mutation;
    const isStatic = table.columns.some(({ name, role }) => name === change.column && role === 'static');
    const key = pick(
      mutation.key,
      table.columns.filter(({ role }) => !isStatic || role === 'partition'),
    );
    for (let delay = 1n; delay <= LIST_REWRITES; delay++) {
      const [list] = await this.first({
        table,
        selectors: [cqlName(change.column)],
        where: whereOf({ key }),
        limit: 1,
      });
      if ((list?.length ?? 0) <= (change.value?.length ?? 0)) return;
      await this.write([
        { ...mutation, key, kind: 'update', changes: [change], timestamp: mutation.timestamp + delay },
      ]);
    }
  }

  async *pages({ table, selectors, where, distinct, limit, pageRows = PAGE_ROWS }: Query): AsyncGenerator<Cell[][]> {
    // The type hint makes the server label each value a blob, which the driver hands over undecoded.
    const selection = selectors.map((selector, index) => `(blob) ${selector} AS c${index}`).join(', ');
    const clauses = [distinct && 'DISTINCT', selection, 'FROM', cqlTable(table), where?.query, limit && 'LIMIT ?'];
    const query = `SELECT ${clauses.filter(Boolean).join(' ')}`;
    const params = [...(where?.params ?? []), ...(limit ? [limit] : [])];
    let pageState: string | undefined;
    do {
      const page = await this.#client.execute(query, params, {
        ...this.#options(true),
        fetchSize: pageRows,
        pageState,
      });
      yield page.rows.map((row) => selectors.map((_, index): Cell => row[`c${index}`]));
      pageState = page.pageState;
    } while (pageState);
  }

  async all(query: Query): Promise<Cell[][]> {
    const rows: Cell[][] = [];
    for await (const page of this.pages(query)) rows.push(...page);
    return rows;
  }

  /** The first row, or no cells where there is none. */
  async first(query: Query): Promise<Cell[]> {
    return (await this.all(query))[0] ?? [];
  }

  async rows(table: TableName, columns: readonly CqlColumn[], slice: Slice, limit?: number): Promise<Cells[]> {
    const rows = await this.all({ table, selectors: selectorsOf(columns), where: whereOf(slice), limit });
    return rows.map((row) => cellsOf(columns, row));
  }

  #options(isIdempotent: boolean): { prepare: true; consistency: number; isIdempotent: boolean } {
    return { prepare: true, consistency: this.consistency, isIdempotent };
  }
}

export function hasSeveralDatacenters(client: Client): boolean {
  return new Set(client.hosts.values().map(({ datacenter }) => datacenter)).size > 1;
}
