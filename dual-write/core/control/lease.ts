import { randomUUID } from 'node:crypto';
import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import { steadyTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import { cqlTable } from '../../../model/cql/cql-names';
import { NO_CUTOVER_CACHE_MS, sharedTables } from '../../../model/cutover/control-tables';
import { writesOld } from '../../../model/cutover/phases';
import { RefusedError, TransientError } from '../../../model/errors/errors';
import { encodeInt64 } from '../../../model/values/scalars';
import { type CutoverName, findCutover } from './cutover-finder';
import { type CutoverRecord, rereadCutover } from './cutover-record';
import type { Warn } from './warnings';
import { WriterListing } from './writer-list';

const LONGEST_PAUSE_MS = 2000;
/** A TTL may end a second early, and the nodes' clocks differ a little. */
const MARGIN_SECONDS = 2;
const RENEWAL_ATTEMPTS = 5;

/** Work that began in one phase. The lease confirms no later phase until the ticket is given back. */
export interface PhaseHold {
  /** Undefined where the cutover has not started. */
  readonly record: CutoverRecord | undefined;
  /** Whether the phase could be trusted all the time since the ticket was taken. */
  isValid(): boolean;
  release(): void;
}

export interface LeaseHolder extends CutoverName {
  readonly table: string;
  readonly label: string;
  readonly warn: Warn;
}

export interface ControlSessions {
  /** At a quorum of the writer's own datacenter, if it works in one. */
  readonly own: DriverSession;
  /** At a quorum of all, which is what the coordinator of release 0.1.0 relies on. */
  readonly global: DriverSession;
}

/** From `new-only` on there is no way back, and no later phase changes what a writer does. */
function needsLease(record: CutoverRecord | undefined): boolean {
  return record === undefined || writesOld(record.phase);
}

/** Follows a cutover's phase, and tells the coordinator which phase this instance may still be working in. */
export class Lease {
  readonly id = randomUUID();
  readonly #sessions: ControlSessions;
  readonly #holder: LeaseHolder;
  readonly #table: string;
  readonly #listing: WriterListing;
  readonly #tickets = new Set<PhaseHold>();
  #record: CutoverRecord | undefined;
  /** The cutover under which a lease was last sent. */
  #sentFor: CutoverRecord | undefined;
  #confirmedStep: string | undefined;
  /** The fine clock stands still while a machine sleeps, and the wall clock can be set back, so both must agree. */
  #until = { fine: 0, wall: 0 };
  #lapses = 0;
  #renewal: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isFailing = false;
  #ended = false;

  private constructor(sessions: ControlSessions, holder: LeaseHolder, record: CutoverRecord | undefined) {
    this.#sessions = sessions;
    this.#holder = holder;
    this.#table = cqlTable(sharedTables(holder.keyspace).leases);
    this.#listing = new WriterListing(sessions.own, holder.keyspace, this.id, holder.label);
    this.#record = record;
  }

  /** `record` is the cutover as it was last read. */
  static async acquire(
    sessions: ControlSessions,
    holder: LeaseHolder,
    record: CutoverRecord | undefined,
  ): Promise<Lease> {
    const lease = new Lease(sessions, holder, record);
    try {
      if (needsLease(record)) (await lease.holdPhase()).release();
      else await lease.#renew().catch(() => undefined);
    } catch (error) {
      await lease.end();
      throw error;
    }
    await lease.#listing.settled();
    return lease;
  }

  get record(): CutoverRecord | undefined {
    return this.#record;
  }

  /** A ticket for the present phase. A lease that has run out is renewed first. */
  async holdPhase(): Promise<PhaseHold> {
    for (let attempt = 0; needsLease(this.#record) && !this.#isValid(); attempt++) {
      if (attempt === RENEWAL_ATTEMPTS) {
        throw new TransientError(
          `The lease of cutover ${this.#holder.name} runs out before Cassandra renews it. Try again, or raise \`lease\`.`,
        );
      }
      await this.#renew();
    }
    const [lapses, record] = [this.#lapses, this.#record];
    const ticket: PhaseHold = {
      record,
      isValid: () => !needsLease(record) || (this.#lapses === lapses && this.#isValid()),
      release: () => {
        this.#tickets.delete(ticket);
        if (!this.#renewal && this.#hasNews()) this.#schedule();
      },
    };
    this.#tickets.add(ticket);
    return ticket;
  }

  async end(): Promise<void> {
    this.#ended = true;
    clearTimeout(this.#timer);
    await this.#renewal?.catch(() => undefined);
    if (!this.#sentFor) return;
    const { name } = this.#sentFor.definition;
    const query = `DELETE FROM ${this.#table} USING TIMESTAMP ? WHERE name = ? AND writer = ?`;
    // What cannot be deleted expires by itself.
    await this.#listing.remove(name).catch(() => undefined);
    await this.#sessionFor(this.#sentFor)
      .execute(query, [encodeInt64(steadyTimestamp()), name, this.id])
      .catch(() => undefined);
  }

  #sessionFor({ definition }: CutoverRecord): DriverSession {
    return definition.minorFormat ? this.#sessions.own : this.#sessions.global;
  }

  #isValid(): boolean {
    return performance.now() < this.#until.fine && Date.now() < this.#until.wall;
  }

  #oldestInUse(): { phase: string; step: string } {
    const [oldest = this] = this.#tickets;
    return oldest.record ?? { phase: 'old-only', step: '' };
  }

  #hasNews(): boolean {
    return this.#record !== undefined && this.#oldestInUse().step !== this.#confirmedStep && !this.#isFailing;
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#ended) return;
    const pause = Math.min((this.#record?.leaseMs ?? NO_CUTOVER_CACHE_MS) / 3, LONGEST_PAUSE_MS);
    // A renewal that fails here is tried again. If the lease runs out meanwhile, the next call reports the cause.
    this.#timer = setTimeout(() => this.#renew().catch(() => undefined), this.#hasNews() ? 0 : pause).unref();
  }

  #renew(): Promise<void> {
    const finish = (isFailing: boolean): void => {
      this.#renewal = undefined;
      this.#isFailing = isFailing;
      this.#schedule();
    };
    this.#renewal ??= this.#confirmThenRead().then(
      () => finish(false),
      (error: unknown) => {
        finish(true);
        throw error;
      },
    );
    return this.#renewal;
  }

  /** The order matters: a coordinator that missed this lease changed the phase at most once after the read. */
  async #confirmThenRead(): Promise<void> {
    const began = { fine: performance.now(), wall: Date.now() };
    const known = this.#record;
    if (known) await this.#confirm(known);
    const record = await this.#read(known);
    if (!this.#isValid()) this.#lapses++;
    this.#record = record;
    // A cutover seen for the first time is trusted only after the next renewal, which leaves a lease.
    const isKnown = known?.definition.name === record?.definition.name;
    const trustMs = record ? isKnown && known?.leaseMs : NO_CUTOVER_CACHE_MS;
    if (trustMs) this.#until = { fine: began.fine + trustMs, wall: began.wall + trustMs };
  }

  async #confirm(known: CutoverRecord): Promise<void> {
    const { name, minorFormat } = known.definition;
    const { phase, step } = this.#oldestInUse();
    const ttl = Math.ceil(known.leaseMs / 1000) + MARGIN_SECONDS;
    this.#sentFor = known;
    if (minorFormat) this.#listing.renew(name, phase);
    await this.#sessionFor(known).execute(
      `UPDATE ${this.#table} USING TIMESTAMP ? AND TTL ? SET label = ?, phase = ?, step = ? WHERE name = ? AND writer = ?`,
      [encodeInt64(steadyTimestamp()), ttl, this.#holder.label, phase, step, name, this.id],
    );
    this.#confirmedStep = step;
  }

  async #read(known: CutoverRecord | undefined): Promise<CutoverRecord | undefined> {
    const { keyspace, table, warn } = this.#holder;
    // To refuse the calls of an application that is already running would stop it.
    const onMismatch = (problem: string): void =>
      warn(`${problem} This writer goes by the table, but a new one will be refused.`);
    if (!known) return findCutover(this.#sessions.own, this.#holder, onMismatch);
    const { name } = known.definition;
    const record = await rereadCutover(this.#sessionFor(known), keyspace, name);
    if (record?.definition.from.table === table) return record;
    if (needsLease(known)) return findCutover(this.#sessions.own, this.#holder, onMismatch);
    const problem = `The cutover ${name} is gone from ${keyspace}.cassferry_cutovers. Restore its row, which each new writer needs.`;
    warn(problem);
    throw new RefusedError(problem);
  }
}
