import type { CqlSession } from '../../connectors/cassandra/cql/cql-session';
import { cannotBePrepared, isInvalid } from '../../connectors/cassandra/cql/errors';
import { rewriteMutations, writeMutations } from '../../connectors/cassandra/cql/mutations';
import type { Cells, Key, Operation, Slice } from '../../connectors/cassandra/cql/operation';
import { selectRows } from '../../connectors/cassandra/cql/select';
import { cqlTable } from '../../model/cql/cql-names';
import { type CqlColumn, isKeyColumn, type TableSchema } from '../../model/cql/table-schema';
import { ownTables } from '../../model/cutover/control-tables';
import { type Phase, readsNew, writesNew, writesOld } from '../../model/cutover/phases';
import { RefusedError } from '../../model/errors/errors';
import type { ClockCheck } from './clock-check';
import { type CutoverRecord, writesBoth } from './control/cutover-record';
import type { Lease, PhaseHold } from './control/lease';
import { type Warn, warnOfRisks } from './control/warnings';
import { ExpiryTimers } from './expiry-timers';
import { type LogicalTable, UnknownColumn } from './logical-table';
import type { PendingEntry } from './mirror/journal';
import { Mirror } from './mirror/mirror';
import { LeaseExpired, type WriteContext } from './mirror/strategy';
import type { ShadowCounts, ShadowReads } from './shadow-reads';
import { asUnmirrored } from './unmirrored-write';

const MAINTENANCE_MS = 60_000;

/** Rows of one old partition, in the old table's order. */
export interface Read {
  readonly slice: Slice;
  readonly limit?: number | undefined;
}

interface WriterParts {
  /** For the control tables, for the old table alone, and for whatever involves the new one. */
  readonly sessions: Readonly<Record<'control' | 'old' | 'mirror', CqlSession>>;
  readonly lease: Lease;
  readonly table: LogicalTable;
  readonly clock: ClockCheck;
  readonly shadow: ShadowReads;
  readonly warn: Warn;
}

/**
 * Sends each read and write to the tables that the current phase uses. A caller passes a function that builds its
 * request from the table's columns, which is called again if the columns have changed.
 */
export class Writer {
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #timer = setInterval(() => this.#track(() => this.#maintain()).catch(() => {}), MAINTENANCE_MS).unref();
  readonly #expiries = new ExpiryTimers((key) => this.#track(() => this.#afterExpiry(key)));
  #mirror: { readonly generation: string; readonly revision: unknown; readonly mirror: Mirror } | undefined;
  #closing: Promise<void> | undefined;

  constructor(private readonly parts: WriterParts) {}

  get phase(): Phase {
    return this.parts.lease.record?.phase ?? 'old-only';
  }

  get shadowReads(): ShadowCounts {
    return this.parts.shadow.counts;
  }

  write(operationFor: (table: TableSchema) => Operation): Promise<void> {
    const { clock } = this.parts;
    return this.#track(async () => {
      // Normally nothing is awaited first, so that the operation is built before the caller can reuse its objects.
      if (!clock.isTrusted) await clock.compare();
      await this.#withColumns((table) => this.#write(operationFor(table)));
    });
  }

  read(readFor: (table: TableSchema) => Read): Promise<{ columns: readonly CqlColumn[]; rows: Cells[] }> {
    return this.#track(() =>
      this.#withColumns(async (table) => ({ columns: table.columns, rows: await this.#read(readFor(table)) })),
    );
  }

  /** Waits for the calls in progress, and releases the lease. */
  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#expiries.stop();
    this.#closing ??= Promise.allSettled(this.#inFlight)
      .then(() => this.parts.shadow.drain())
      .then(() => this.parts.lease.end());
    return this.#closing;
  }

  async #track<T>(start: () => Promise<T>): Promise<T> {
    if (this.#closing) throw new RefusedError('This dual writer is closed. Create another.');
    const work = start();
    this.#inFlight.add(work);
    return work.finally(() => this.#inFlight.delete(work));
  }

  /** Repeats a call that failed because a column has been added or dropped. */
  async #withColumns<T>(call: (table: TableSchema) => Promise<T>): Promise<T> {
    const { lease, table } = this.parts;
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

  /** If the lease expired during a write, the phase may have changed. The write is then repeated in the new phase. */
  async #write(operation: Operation): Promise<void> {
    const { lease } = this.parts;
    let hold = await lease.holdPhase();
    const holds = [hold];
    let alreadyWritten: WriteContext['alreadyWritten'] = 'none';
    try {
      for (;;) {
        const failure = await this.#apply(operation, hold, alreadyWritten).catch((error: unknown) => ({ error }));
        const before = hold.record;
        if (!hold.isValid()) {
          hold = await lease.holdPhase();
          holds.push(hold);
        }
        const now = hold.record;
        if (failure) {
          if (now?.step === before?.step && !(failure.error instanceof LeaseExpired)) {
            const triedOldAlone = holds.slice(0, -1).some(({ record }) => !record || !writesNew(record.phase));
            throw triedOldAlone && now ? asUnmirrored(failure.error, now.definition) : failure.error;
          }
          if (alreadyWritten === 'none') alreadyWritten = 'unknown';
          continue;
        }
        const mirrored = before && writesNew(before.phase) && before.generation === now?.generation;
        if (mirrored || !now || !writesNew(now.phase)) return;
        alreadyWritten = 'in-old';
      }
    } finally {
      for (const each of holds) each.release();
    }
  }

  async #apply(operation: Operation, hold: PhaseHold, alreadyWritten: WriteContext['alreadyWritten']): Promise<void> {
    const { sessions, table, warn } = this.parts;
    const { record } = hold;
    if (!record || !writesNew(record.phase)) {
      const write = alreadyWritten === 'none' ? writeMutations : rewriteMutations;
      return write(sessions.old, [{ ...operation, table: table.schemaAt(record) }]);
    }
    const [mirror, { phase }, { revision }] = [this.#mirrorOf(record), record, table];
    await mirror.apply(operation, {
      phase,
      alreadyWritten,
      warn,
      isValid: () => hold.isValid() && table.revision === revision,
      refreshColumns: () => table.refresh(record),
    });
    this.#expiries.add(operation.key, await mirror.keyOnlyRows.afterWrite(operation, phase));
  }

  async #read({ slice, limit }: Read): Promise<Cells[]> {
    const { lease, sessions, table, shadow } = this.parts;
    for (;;) {
      const { record, isValid, release } = await lease.holdPhase();
      const old = table.schemaAt(record);
      const fromOld = (): Promise<Cells[]> => selectRows(sessions.old, old, old.columns, slice, limit);
      const reading = record && readsNew(record.phase) ? this.#readNew(record, slice, limit) : fromOld();
      await reading.catch(() => undefined);
      const stale = !isValid();
      release();
      if (stale && (await this.#currentStep()) !== record?.step) continue;

      if (writesBoth(record)) {
        const { from, to } = record.definition;
        const compared = [...from.columns.filter(isKeyColumn), ...to.columns.filter((column) => !('derive' in column))];
        const fromNew = (): Promise<Cells[]> => this.#mirrorOf(record).select(slice, limit);
        shadow.compare(await reading, compared, readsNew(record.phase) ? fromOld : fromNew);
      }
      return reading;
    }
  }

  /** A key-only row may have expired in the old table without any writer noticing, so such rows are checked there. */
  async #readNew(record: CutoverRecord, slice: Slice, limit: number | undefined): Promise<Cells[]> {
    const { clock } = this.parts;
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
    const { clock, lease } = this.parts;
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

  async #currentStep(): Promise<string | undefined> {
    const { record, release } = await this.parts.lease.holdPhase();
    release();
    return record?.step;
  }

  /** A mirror's caches are valid for one generation only, since a rollback empties the control tables. */
  #mirrorOf(record: CutoverRecord): Mirror {
    const { sessions, table, lease } = this.parts;
    const [generation, { revision }] = [`${record.generation} ${record.definition.minorFormat}`, table];
    if (this.#mirror?.generation !== generation || this.#mirror.revision !== revision) {
      const mirror = new Mirror(sessions.mirror, table.definitionOf(record), lease.id);
      this.#mirror = { generation, revision, mirror };
    }
    return this.#mirror.mirror;
  }

  async #maintain(): Promise<void> {
    const { sessions, lease, table, clock, warn } = this.parts;
    const { record } = lease;
    await Promise.allSettled([warnOfRisks(sessions.control, record, warn), clock.compare()]);
    await table.refresh(record);
    // Once the workflow has ended, the writers replay the journal themselves.
    if (record?.phase !== 'retired') return;
    const isOverdue = ({ created }: PendingEntry): boolean => created < Date.now() - record.leaseMs;
    const [failure] = (await this.#mirrorOf(record).replay(record.phase, isOverdue)).failures;
    if (failure) {
      const journal = cqlTable(ownTables(record.definition).journal);
      warn(
        `An interrupted write could not be replayed. It stays in ${journal} as the entry ${failure.id}, and is retried. ` +
          'If `cassferry cutover status` keeps listing it, repeat the write through a dual writer, and delete the entry.',
      );
    }
  }
}
