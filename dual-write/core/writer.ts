import { cannotBePrepared, type DriverSession, isInvalid } from '../../connectors/cassandra/cql/driver-session';
import type { Cells, Key, Operation, Slice } from '../../connectors/cassandra/cql/operation';
import { cqlTable } from '../../model/cql/cql-names';
import { isKeyColumn, type TableSchema } from '../../model/cql/table-schema';
import { ownTables } from '../../model/cutover/control-tables';
import { type Phase, readsNew, writesNew, writesOld } from '../../model/cutover/phases';
import { RefusedError, ValueError } from '../../model/errors/errors';
import { Requests, UnknownColumn } from '../library/requests';
import type * as Api from '../library/types';
import type { ValueCodec } from '../library/value-codec';
import type { ClockCheck } from './clock-check';
import type { CutoverRecord } from './control/cutover-record';
import type { Lease, PhaseHold } from './control/lease';
import { warnOfRisks } from './control/risks';
import type { Warn } from './control/warnings';
import { ExpiryTimers } from './expiry-timers';
import type { LogicalTable } from './logical-table';
import type { PendingEntry } from './mirror/journal';
import { Mirror } from './mirror/mirror';
import { LeaseExpired, UnmirroredWriteError, type WriteContext } from './mirror/write-context';
import type { ShadowReads } from './shadow-reads';

const UPKEEP_MS = 60_000;

export interface WriterParts {
  /** For the control tables, for the old table alone, and for whatever involves the new one. */
  readonly sessions: Readonly<Record<'control' | 'old' | 'mirror', DriverSession>>;
  readonly lease: Lease;
  readonly table: LogicalTable;
  readonly codec: ValueCodec;
  readonly clock: ClockCheck;
  readonly shadow: ShadowReads;
  readonly warn: Warn;
}

function writesBoth(record: CutoverRecord | undefined): record is CutoverRecord {
  return record !== undefined && writesOld(record.phase) && writesNew(record.phase);
}

/** Sends each call to the tables that the present phase uses. */
export class Writer<Row extends object> implements Api.DualWriter<Row> {
  readonly #parts: WriterParts;
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #upkeep = setInterval(() => this.#track(() => this.#keepUp()).catch(() => undefined), UPKEEP_MS).unref();
  readonly #expiries = new ExpiryTimers((key) => this.#track(() => this.#afterExpiry(key)));
  #mirror: { readonly generation: string; readonly revision: unknown; readonly mirror: Mirror } | undefined;
  #closing: Promise<void> | undefined;

  constructor(parts: WriterParts) {
    this.#parts = parts;
  }

  get phase(): Phase {
    return this.#parts.lease.record?.phase ?? 'old-only';
  }

  get shadowReads(): Api.ShadowCounts {
    return this.#parts.shadow.counts;
  }

  insert(row: Api.Values<Row>, options?: Api.WriteOptions): Promise<void> {
    return this.#change((requests) => requests.insert(row, options));
  }

  update(key: Api.Values<Row>, values: Api.Changes<Row>, options?: Api.WriteOptions): Promise<void> {
    return this.#change((requests) => requests.update(key, values, options));
  }

  delete(where: Api.Where<Row>, options?: Api.DeleteOptions<Row>): Promise<void> {
    return this.#change((requests) => requests.delete(where, options));
  }

  select(where: Api.Where<Row>, options?: Api.SelectOptions): Promise<Row[]> {
    const { codec } = this.#parts;
    return this.#track(() =>
      this.#withColumns(async (table) => {
        const rows = await this.#read(new Requests(table, codec).select(where, options), options?.limit);
        const decode = (row: Cells): [string, unknown][] =>
          table.columns.map(({ name, type }) => [name, codec.decode(type, row.get(name) ?? null)]);
        return rows.map((row) => Object.fromEntries(decode(row)) as Row);
      }),
    );
  }

  close(): Promise<void> {
    clearInterval(this.#upkeep);
    this.#expiries.stop();
    this.#closing ??= Promise.allSettled(this.#underWay)
      .then(() => this.#parts.shadow.drain())
      .then(() => this.#parts.lease.end());
    return this.#closing;
  }

  async #track<T>(start: () => Promise<T>): Promise<T> {
    if (this.#closing) throw new RefusedError('This dual writer is closed. Create another.');
    const work = start();
    this.#underWay.add(work);
    return work.finally(() => this.#underWay.delete(work));
  }

  #change(request: (requests: Requests) => Operation): Promise<void> {
    const { clock, codec } = this.#parts;
    return this.#track(async () => {
      if (!clock.isTrusted) await clock.compare();
      await this.#withColumns((table) => this.#write(request(new Requests(table, codec))));
    });
  }

  /** Makes a call once more if it failed over a column that has been added or dropped. */
  async #withColumns<T>(call: (table: TableSchema) => Promise<T>): Promise<T> {
    const { lease, table } = this.#parts;
    const known = table.schemaAt(lease.record);
    try {
      return await call(known);
    } catch (error) {
      if (!(error instanceof UnknownColumn || isInvalid(error) || cannotBePrepared(error))) throw error;
      await table.refresh(lease.record).catch(() => undefined);
      const names = ({ columns }: TableSchema): string => JSON.stringify(columns.map(({ name }) => name));
      if (names(table.schemaAt(lease.record)) !== names(known)) return this.#withColumns(call);
      throw error instanceof UnknownColumn ? table.explain(error, lease.record) : error;
    }
  }

  /** A write whose lease lapsed may have missed a change of phase. It is then carried into the present one. */
  async #write(operation: Operation): Promise<void> {
    const { lease } = this.#parts;
    let ticket = await lease.holdPhase();
    const tickets = [ticket];
    let history: WriteContext['alreadyWritten'] = 'none';
    try {
      for (;;) {
        const failure = await this.#apply(operation, ticket, history).catch((error: unknown) => ({ error }));
        const before = ticket.record;
        if (!ticket.isValid()) {
          ticket = await lease.holdPhase();
          tickets.push(ticket);
        }
        const now = ticket.record;
        if (failure) {
          if (now?.step === before?.step && !(failure.error instanceof LeaseExpired)) {
            const triedOldAlone = tickets.slice(0, -1).some(({ record }) => !record || !writesNew(record.phase));
            throw triedOldAlone ? unmirrored(failure.error, now) : failure.error;
          }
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

  async #apply(
    operation: Operation,
    { record, isValid }: PhaseHold,
    history: WriteContext['alreadyWritten'],
  ): Promise<void> {
    const { sessions, table, warn } = this.#parts;
    if (!record || !writesNew(record.phase))
      return sessions.old[history === 'none' ? 'write' : 'rewrite']([{ ...operation, table: table.schemaAt(record) }]);
    const [mirror, { phase }, { revision }] = [this.#mirrorOf(record), record, table];
    await mirror.apply(operation, {
      ...{ phase, alreadyWritten: history, warn },
      isValid: () => isValid() && table.revision === revision,
      refreshColumns: () => table.refresh(record),
    });
    this.#expiries.add(operation.key, await mirror.keyOnlyRows.afterWrite(operation, phase));
  }

  async #read(slice: Slice, limit: number | undefined): Promise<Cells[]> {
    const { lease, sessions, table, shadow } = this.#parts;
    for (;;) {
      const { record, isValid, release } = await lease.holdPhase();
      const old = table.schemaAt(record);
      const fromOld = (): Promise<Cells[]> => sessions.old.rows(old, old.columns, slice, limit);
      const reading = record && readsNew(record.phase) ? this.#readNew(record, slice, limit) : fromOld();
      await reading.catch(() => undefined);
      const stale = !isValid();
      release();
      if (stale && (await this.#stepNow()) !== record?.step) continue;

      if (writesBoth(record)) {
        const { from, to } = record.definition;
        const compared = [...from.columns.filter(isKeyColumn), ...to.columns.filter((column) => !('derive' in column))];
        const fromNew = (): Promise<Cells[]> => this.#mirrorOf(record).select(slice, limit);
        shadow.compare(await reading, compared, readsNew(record.phase) ? fromOld : fromNew);
      }
      return reading;
    }
  }

  /** A bare key may have outlived its row in the old table, with no call or timer there to see it. */
  async #readNew(record: CutoverRecord, slice: Slice, limit: number | undefined): Promise<Cells[]> {
    const { clock } = this.#parts;
    const mirror = this.#mirrorOf(record);
    for (;;) {
      const rows = await mirror.select(slice, limit);
      const extra = writesOld(record.phase) ? await mirror.keyOnlyRows.missingInOld(rows, slice, limit) : [];
      if (extra.length === 0) return rows;
      if (!clock.isTrusted) await clock.compare();
      // Another call may have removed them meanwhile.
      if (!(await mirror.keyOnlyRows.syncAll(extra))) return mirror.select(slice, limit);
    }
  }

  async #afterExpiry(key: Key): Promise<number | undefined> {
    const { clock, lease } = this.#parts;
    if (!clock.isTrusted) await clock.compare();
    const { record, release } = await lease.holdPhase();
    try {
      return writesBoth(record)
        ? (await this.#mirrorOf(record).keyOnlyRows.sync(key, !readsNew(record.phase))).expires
        : undefined;
    } finally {
      release();
    }
  }

  async #stepNow(): Promise<string | undefined> {
    const { record, release } = await this.#parts.lease.holdPhase();
    release();
    return record?.step;
  }

  /** What a mirror remembers is true of one generation only, since a rollback empties the control tables. */
  #mirrorOf(record: CutoverRecord): Mirror {
    const { sessions, table, lease } = this.#parts;
    const [generation, { revision }] = [`${record.generation} ${record.definition.minorFormat}`, table];
    if (this.#mirror?.generation !== generation || this.#mirror.revision !== revision) {
      const mirror = new Mirror(sessions.mirror, table.definitionOf(record), lease.id);
      this.#mirror = { generation, revision, mirror };
    }
    return this.#mirror.mirror;
  }

  async #keepUp(): Promise<void> {
    const { sessions, lease, table, clock, warn } = this.#parts;
    const { record } = lease;
    await Promise.allSettled([warnOfRisks(sessions.control, record, warn), clock.compare()]);
    await table.refresh(record);
    // Once the workflow has ended, the writers themselves finish what one of them left half done.
    if (record?.phase !== 'retired') return;
    const isOverdue = ({ created }: PendingEntry): boolean => created < Date.now() - record.leaseMs;
    const [failure] = (await this.#mirrorOf(record).replay(record.phase, isOverdue)).failures;
    if (failure) {
      const journal = cqlTable(ownTables(record.definition).journal);
      warn(
        `A write that was left half done could not be finished. If the entry ${failure.id} stays in ${journal}, make ` +
          'the write again and delete the entry.',
      );
    }
  }
}

/** A refusal promises that no row was changed, which is no longer true once the old table may have the write. */
function unmirrored(error: unknown, record: CutoverRecord | undefined): unknown {
  if (!record || !(error instanceof ValueError || error instanceof RefusedError)) return error;
  const { from, to } = record.definition;
  return new UnmirroredWriteError(
    `The phase changed during this write, so ${cqlTable(from)} may have it, but ${cqlTable(to)} cannot take it. ` +
      `${error.message} Write the row again so that it fits, or delete it.`,
    { cause: error },
  );
}
