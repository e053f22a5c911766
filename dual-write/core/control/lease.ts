import { randomUUID } from 'node:crypto';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { deleteFrom, update } from '../../../connectors/cassandra/cql/statements';
import { steadyTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import type { TableName } from '../../../model/cql/cql-names';
import { NO_CUTOVER_CACHE_MS, sharedTables } from '../../../model/cutover/control-tables';
import { writesOld } from '../../../model/cutover/phases';
import { RefusedError, TransientError } from '../../../model/errors/errors';
import { type CutoverName, findCutover } from './cutover-finder';
import { type CutoverRecord, rereadCutover } from './cutover-record';
import type { Warn } from './warnings';
import { WriterListing } from './writer-list';

const MAX_RENEWAL_INTERVAL_MS = 2000;
/** A TTL may end a second early, and the nodes' clocks differ a little. */
const MARGIN_SECONDS = 2;
const RENEWAL_ATTEMPTS = 5;

/** Taken for each call. The lease confirms no later phase until the hold is released. */
export interface PhaseHold {
  /** Undefined where the cutover has not started. */
  readonly record: CutoverRecord | undefined;
  /** Whether the lease has been valid without a gap since the hold was taken. */
  isValid(): boolean;
  release(): void;
}

interface LeaseHolder extends CutoverName {
  readonly table: string;
  readonly label: string;
  readonly warn: Warn;
}

/** From `new-only` on there is no way back, and no later phase changes what a writer does. */
function needsLease(record: CutoverRecord | undefined): boolean {
  return record === undefined || writesOld(record.phase);
}

/** Follows a cutover's phase, and tells the coordinator which phase this instance may still be working in. */
export class Lease {
  readonly id = randomUUID();
  readonly #table: TableName;
  readonly #listing: WriterListing;
  readonly #holds = new Set<PhaseHold>();
  #record: CutoverRecord | undefined;
  /** The cutover under which a lease was last sent. */
  #sentFor: CutoverRecord | undefined;
  #confirmedStep: string | undefined;
  /** The monotonic clock stops while a machine sleeps, and the wall clock can be set back, so both are checked. */
  #validUntil = { monotonic: 0, wall: 0 };
  #expirations = 0;
  #renewal: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isFailing = false;
  #ended = false;

  private constructor(
    private readonly session: CqlSession,
    private readonly holder: LeaseHolder,
    record: CutoverRecord | undefined,
  ) {
    this.#table = sharedTables(holder.keyspace).leases;
    this.#listing = new WriterListing(session, holder.keyspace, this.id, holder.label);
    this.#record = record;
  }

  /** `record` is the cutover as it was last read. */
  static async acquire(session: CqlSession, holder: LeaseHolder, record: CutoverRecord | undefined): Promise<Lease> {
    const lease = new Lease(session, holder, record);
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

  /** Holds the current phase. An expired lease is renewed first. */
  async holdPhase(): Promise<PhaseHold> {
    for (let attempt = 0; needsLease(this.#record) && !this.#isValid(); attempt++) {
      if (attempt === RENEWAL_ATTEMPTS) {
        throw new TransientError(
          `The lease of cutover ${this.holder.name} expires before Cassandra answers its renewal. Try again, or raise \`cutover.lease\` in the job.`,
        );
      }
      await this.#renew();
    }
    const [expirations, record] = [this.#expirations, this.#record];
    const hold: PhaseHold = {
      record,
      isValid: () => !needsLease(record) || (this.#expirations === expirations && this.#isValid()),
      release: () => {
        this.#holds.delete(hold);
        if (!this.#renewal && this.#hasUnconfirmedStep()) this.#schedule();
      },
    };
    this.#holds.add(hold);
    return hold;
  }

  async end(): Promise<void> {
    this.#ended = true;
    clearTimeout(this.#timer);
    await this.#renewal?.catch(() => undefined);
    if (!this.#sentFor) return;
    const [{ name }, session] = [this.#sentFor.definition, this.#sessionFor(this.#sentFor)];
    // What cannot be deleted expires by itself.
    await this.#listing.remove(name).catch(() => undefined);
    const statement = deleteFrom(this.#table, { where: { name, writer: this.id }, timestamp: steadyTimestamp() });
    await session.execute(statement).catch(() => undefined);
  }

  /** The coordinator of release 0.1.0 relies on a quorum of all datacenters. */
  #sessionFor({ definition }: CutoverRecord): CqlSession {
    return definition.minorFormat ? this.session : this.session.withConsistency('QUORUM');
  }

  #isValid(): boolean {
    return performance.now() < this.#validUntil.monotonic && Date.now() < this.#validUntil.wall;
  }

  #oldestInUse(): { phase: string; step: string } {
    const [oldest = this] = this.#holds;
    return oldest.record ?? { phase: 'old-only', step: '' };
  }

  #hasUnconfirmedStep(): boolean {
    return this.#record !== undefined && this.#oldestInUse().step !== this.#confirmedStep && !this.#isFailing;
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#ended) return;
    const interval = Math.min((this.#record?.leaseMs ?? NO_CUTOVER_CACHE_MS) / 3, MAX_RENEWAL_INTERVAL_MS);
    // A renewal that fails here is tried again. If the lease expires meanwhile, the next call reports the cause.
    this.#timer = setTimeout(() => this.#renew().catch(() => {}), this.#hasUnconfirmedStep() ? 0 : interval).unref();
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
    const began = { monotonic: performance.now(), wall: Date.now() };
    const known = this.#record;
    if (known) await this.#confirm(known);
    const record = await this.#read(known);
    if (!this.#isValid()) this.#expirations++;
    this.#record = record;
    // A cutover seen for the first time is trusted only after the next renewal, which writes a lease for it.
    const isKnown = known?.definition.name === record?.definition.name;
    const trustMs = record ? isKnown && known?.leaseMs : NO_CUTOVER_CACHE_MS;
    if (trustMs) this.#validUntil = { monotonic: began.monotonic + trustMs, wall: began.wall + trustMs };
  }

  async #confirm(known: CutoverRecord): Promise<void> {
    const { name, minorFormat } = known.definition;
    const { phase, step } = this.#oldestInUse();
    const ttl = Math.ceil(known.leaseMs / 1000) + MARGIN_SECONDS;
    this.#sentFor = known;
    if (minorFormat) this.#listing.renew(name, phase);
    const set = { label: this.holder.label, phase, step };
    const where = { name, writer: this.id };
    await this.#sessionFor(known).execute(update(this.#table, { set, where, timestamp: steadyTimestamp(), ttl }));
    this.#confirmedStep = step;
  }

  async #read(known: CutoverRecord | undefined): Promise<CutoverRecord | undefined> {
    const { keyspace, table, warn } = this.holder;
    // Only a warning, since refusing calls would stop an application that is already running.
    const onMismatch = (problem: string): void =>
      warn(`${problem} This writer follows its table's cutover, but a new writer will be refused.`);
    if (!known) return findCutover(this.session, this.holder, onMismatch);
    const { name } = known.definition;
    const record = await rereadCutover(this.#sessionFor(known), keyspace, name);
    if (record?.definition.from.table === table) return record;
    if (needsLease(known)) return findCutover(this.session, this.holder, onMismatch);
    const problem = `The cutover ${name} is gone from ${keyspace}.cassferry_cutovers. This writer continues in its last phase, but no new one can start. Restore its row from a backup.`;
    warn(problem);
    throw new RefusedError(problem);
  }
}
