import { hostname } from 'node:os';
import { types } from 'cassandra-driver';
import { cqlTable } from '../../model/cql-names';
import { type Phase, readsNew, writesNew, writesOld } from '../../model/cutover/phases';
import { RefusedError } from '../../model/errors';
import { isKeyColumn, type TableSchema } from '../../model/table-schema';
import { describeColumns } from './cql/describe-table';
import type { Cells, Operation, Slice } from './cql/operation';
import { Session } from './cql/session';
import { ValueCodec } from './cql/value-codec';
import type { CutoverRecord } from './cutover-record';
import { Lease, type Ticket } from './lease';
import { type Attempt, LeaseLapsed } from './mirror/attempt';
import { Mirror } from './mirror/mirror';
import { Requests } from './requests';
import { ShadowReads } from './shadow-reads';
import type * as Api from './types';

const SWEEP_MS = 60_000;

/** Opens a table that a cutover is changing, or is going to change. */
export async function createDualWriter<Row extends object = Record<string, unknown>>(
  options: Api.DualWriterOptions,
): Promise<Api.DualWriter<Row>> {
  const { client, keyspace, name, label = `${hostname()}:${process.pid}` } = options;
  const control = new Session(client, types.consistencies.quorum);
  const lease = await Lease.take(control, { keyspace, name, label });
  try {
    return new Writer<Row>(options, lease, await oldTableOf(options, lease.record, control));
  } catch (error) {
    await lease.end();
    throw error;
  }
}

async function oldTableOf(
  { keyspace, name, table }: Api.DualWriterOptions,
  record: CutoverRecord | undefined,
  session: Session,
): Promise<TableSchema> {
  if (record) {
    checkTable(record, table ?? record.definition.from.table);
    return record.definition.from;
  }
  if (table === undefined) {
    throw new RefusedError(
      `No cutover named ${name} has started in ${keyspace}. Check the name, or pass \`table\`, the old table's name.`,
    );
  }
  const schema = await describeColumns(session, { keyspace, table });
  if (schema.columns.some(({ type }) => type.kind === 'counter'))
    throw new RefusedError(
      `${cqlTable(schema)} holds counters, whose writes cannot be mirrored. Use the client itself.`,
    );
  return schema;
}

function checkTable({ definition: { name, from } }: CutoverRecord, table: string): void {
  if (from.table !== table)
    throw new RefusedError(
      `The cutover ${name} changes ${cqlTable(from)}, not ${table}. Correct \`name\` or \`table\`.`,
    );
}

class Writer<Row extends object> implements Api.DualWriter<Row> {
  readonly #lease: Lease;
  readonly #old: TableSchema;
  readonly #session: Session;
  readonly #codec: ValueCodec;
  readonly #requests: Requests;
  readonly #shadow: ShadowReads;
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #sweeper = setInterval(() => this.#track(() => this.#sweep()).catch(() => undefined), SWEEP_MS).unref();
  #mirror: { readonly generation: string; readonly mirror: Mirror } | undefined;
  #closing: Promise<void> | undefined;

  constructor({ client, consistency, shadowReads }: Api.DualWriterOptions, lease: Lease, old: TableSchema) {
    this.#lease = lease;
    this.#old = old;
    this.#session = new Session(client, consistency);
    this.#codec = new ValueCodec(client);
    this.#requests = new Requests(old, this.#codec);
    this.#shadow = new ShadowReads(shadowReads);
  }

  get phase(): Phase {
    return this.#lease.record?.phase ?? 'old-only';
  }

  get shadowReads(): Api.ShadowCounts {
    return this.#shadow.counts;
  }

  insert(row: Api.Values<Row>, options?: Api.WriteOptions): Promise<void> {
    return this.#track(() => this.#write(this.#requests.insert(row, options)));
  }

  update(key: Api.Values<Row>, values: Api.Changes<Row>, options?: Api.WriteOptions): Promise<void> {
    return this.#track(() => this.#write(this.#requests.update(key, values, options)));
  }

  delete(where: Api.Where<Row>, options?: Api.DeleteOptions<Row>): Promise<void> {
    return this.#track(() => this.#write(this.#requests.delete(where, options)));
  }

  async select(where: Api.Where<Row>, options?: Api.SelectOptions): Promise<Row[]> {
    const rows = await this.#track(() => this.#read(this.#requests.select(where, options), options?.limit));
    const decode = (row: Cells): [string, unknown][] =>
      this.#old.columns.map(({ name, type }) => [name, this.#codec.decode(type, row.get(name) ?? null)]);
    return rows.map((row) => Object.fromEntries(decode(row)) as Row);
  }

  close(): Promise<void> {
    clearInterval(this.#sweeper);
    this.#closing ??= Promise.allSettled(this.#underWay)
      .then(() => this.#shadow.drain())
      .then(() => this.#lease.end());
    return this.#closing;
  }

  async #track<T>(start: () => Promise<T>): Promise<T> {
    if (this.#closing) throw new RefusedError('This dual writer is closed. Create another.');
    const work = start();
    this.#underWay.add(work);
    return work.finally(() => this.#underWay.delete(work));
  }

  /** A write whose lease lapsed may have missed a change of phase. It is then carried into the present one. */
  async #write(operation: Operation): Promise<void> {
    let ticket = await this.#lease.ticket();
    const tickets = [ticket];
    let history: Attempt['history'] = 'none';
    try {
      for (;;) {
        const failure = await this.#apply(operation, ticket, history).catch((error: unknown) => ({ error }));
        const before = ticket.record;
        if (!ticket.held()) {
          ticket = await this.#lease.ticket();
          tickets.push(ticket);
        }
        const now = ticket.record;
        if (failure) {
          if (now?.step === before?.step && !(failure.error instanceof LeaseLapsed)) throw failure.error;
          if (history === 'none') history = 'unknown';
          continue;
        }
        const mirrored = before && writesNew(before.phase) && before.generation === now?.generation;
        if (mirrored || !now || !writesNew(now.phase)) return;
        history = 'in-old';
      }
    } finally {
      for (const taken of tickets) taken.release();
    }
  }

  async #apply(operation: Operation, { record, held }: Ticket, history: Attempt['history']): Promise<void> {
    if (record && writesNew(record.phase))
      await this.#mirrorOf(record).apply(operation, { phase: record.phase, history, held });
    else if (history === 'none') await this.#session.write([{ ...operation, table: this.#old }]);
    else await this.#session.rewrite([{ ...operation, table: this.#old }]);
  }

  async #read(slice: Slice, limit: number | undefined): Promise<Cells[]> {
    for (;;) {
      const { record, held, release } = await this.#lease.ticket();
      const fromOld = (): Promise<Cells[]> => this.#session.rows(this.#old, this.#old.columns, slice, limit);
      const fromNew = (current: CutoverRecord): Promise<Cells[]> => this.#mirrorOf(current).select(slice, limit);
      const reading = (async () => (record && readsNew(record.phase) ? fromNew(record) : fromOld()))();
      await reading.catch(() => undefined);
      const stale = !held();
      release();
      if (stale && (await this.#stepNow()) !== record?.step) continue;

      if (record && writesOld(record.phase) && writesNew(record.phase)) {
        const { from, to } = record.definition;
        const compared = [...from.columns.filter(isKeyColumn), ...to.columns.filter((column) => !('derive' in column))];
        this.#shadow.compare(await reading, compared, readsNew(record.phase) ? fromOld : () => fromNew(record));
      }
      return reading;
    }
  }

  async #stepNow(): Promise<string | undefined> {
    const { record, release } = await this.#lease.ticket();
    release();
    return record?.step;
  }

  /** What a mirror remembers is true of one generation only, since a rollback empties the control tables. */
  #mirrorOf(record: CutoverRecord): Mirror {
    const { generation, definition } = record;
    if (this.#mirror?.generation !== generation) {
      checkTable(record, this.#old.table);
      this.#mirror = { generation, mirror: new Mirror(this.#session, definition, this.#lease.id) };
    }
    return this.#mirror.mirror;
  }

  /** Once the workflow has ended, the writers themselves finish what one of them left half done. */
  async #sweep(): Promise<void> {
    const record = this.#lease.record;
    if (record?.phase === 'retired')
      await this.#mirrorOf(record).replay(record.phase, ({ created }) => created < Date.now() - record.leaseMs);
  }
}
