import { randomUUID } from 'node:crypto';
import { cqlTable } from '../../model/cql-names';
import { sharedTables, UNREGISTERED_MS } from '../../model/cutover/control-tables';
import { writesOld } from '../../model/cutover/phases';
import { RefusedError, TransientError } from '../../model/errors';
import { encodeInt64 } from '../../model/values/scalars';
import { nextTimestamp } from './clock';
import type { Session } from './cql/session';
import { type CutoverRecord, readCutover, rereadCutover } from './cutover-record';

const LONGEST_PAUSE_MS = 2000;
/** A TTL may end a second early, and the nodes' clocks differ a little. */
const MARGIN_SECONDS = 2;
const RENEWAL_ATTEMPTS = 5;

/** Work that began in one phase. The lease confirms no later phase until the ticket is given back. */
export interface Ticket {
  /** Undefined where the cutover has not started. */
  readonly record: CutoverRecord | undefined;
  /** Whether the lease has been unbroken since the ticket was taken. */
  held(): boolean;
  release(): void;
}

export interface LeaseHolder {
  readonly keyspace: string;
  readonly name: string;
  readonly label: string;
}

/** Follows a cutover's phase, and tells the coordinator which phase this instance may still be working in. */
export class Lease {
  readonly id = randomUUID();
  readonly #session: Session;
  readonly #holder: LeaseHolder;
  readonly #table: string;
  readonly #tickets = new Set<Ticket>();
  #record: CutoverRecord | undefined;
  #confirmedStep: string | undefined;
  /** The fine clock stands still while a machine sleeps, and the wall clock can be set back, so both must agree. */
  #until = { fine: 0, wall: 0 };
  #lapses = 0;
  #renewal: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #ended = false;

  private constructor(session: Session, holder: LeaseHolder, record: CutoverRecord | undefined) {
    this.#session = session;
    this.#holder = holder;
    this.#table = cqlTable(sharedTables(holder.keyspace).leases);
    this.#record = record;
  }

  static async take(session: Session, holder: LeaseHolder): Promise<Lease> {
    const lease = new Lease(session, holder, await readCutover(session, holder.keyspace, holder.name));
    try {
      (await lease.ticket()).release();
    } catch (error) {
      await lease.end();
      throw error;
    }
    return lease;
  }

  get record(): CutoverRecord | undefined {
    return this.#record;
  }

  /** A ticket for the present phase. A lease that has run out is renewed first. */
  async ticket(): Promise<Ticket> {
    for (let attempt = 0; !this.#isValid(); attempt++) {
      if (attempt === RENEWAL_ATTEMPTS) {
        throw new TransientError(
          `The lease of cutover ${this.#holder.name} runs out before Cassandra renews it. Try again, or raise \`lease\`.`,
        );
      }
      await this.#renew();
    }
    const lapses = this.#lapses;
    const ticket: Ticket = {
      record: this.#record,
      held: () => this.#lapses === lapses && this.#isValid(),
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
    if (this.#confirmedStep === undefined) return;
    const query = `DELETE FROM ${this.#table} USING TIMESTAMP ? WHERE name = ? AND writer = ?`;
    // A lease that cannot be deleted runs out by itself.
    await this.#session
      .execute(query, [encodeInt64(nextTimestamp()), this.#holder.name, this.id])
      .catch(() => undefined);
  }

  #isValid(): boolean {
    return performance.now() < this.#until.fine && Date.now() < this.#until.wall;
  }

  #oldestInUse(): { phase: string; step: string } {
    const [oldest = this] = this.#tickets;
    return oldest.record ?? { phase: 'old-only', step: '' };
  }

  #hasNews(): boolean {
    return this.#record !== undefined && this.#oldestInUse().step !== this.#confirmedStep;
  }

  #schedule(soon = this.#hasNews()): void {
    clearTimeout(this.#timer);
    if (this.#ended) return;
    const pause = Math.min((this.#record?.leaseMs ?? UNREGISTERED_MS) / 3, LONGEST_PAUSE_MS);
    // A renewal that fails here is tried again. If the lease runs out meanwhile, the next call reports the cause.
    this.#timer = setTimeout(() => this.#renew().catch(() => undefined), soon ? 0 : pause).unref();
  }

  #renew(): Promise<void> {
    this.#renewal ??= this.#confirmThenRead().then(
      () => {
        this.#renewal = undefined;
        this.#schedule();
      },
      (error: unknown) => {
        this.#renewal = undefined;
        this.#schedule(false);
        throw error;
      },
    );
    return this.#renewal;
  }

  /** The order matters: a coordinator that missed this lease changed the phase at most once after the read. */
  async #confirmThenRead(): Promise<void> {
    const { keyspace, name, label } = this.#holder;
    const began = { fine: performance.now(), wall: Date.now() };
    const known = this.#record;
    if (known) {
      const { phase, step } = this.#oldestInUse();
      await this.#session.execute(
        `UPDATE ${this.#table} USING TIMESTAMP ? AND TTL ? SET label = ?, phase = ?, step = ? WHERE name = ? AND writer = ?`,
        [
          encodeInt64(nextTimestamp()),
          Math.ceil(known.leaseMs / 1000) + MARGIN_SECONDS,
          label,
          phase,
          step,
          name,
          this.id,
        ],
      );
      this.#confirmedStep = step;
    }
    const record = await (known ? rereadCutover : readCutover)(this.#session, keyspace, name);
    if (!record && known && !writesOld(known.phase))
      throw new RefusedError(`The cutover ${name} is gone from ${keyspace}.cassferry_cutovers. Restore its row.`);
    if (!this.#isValid()) this.#lapses++;
    this.#record = record;
    // A cutover seen for the first time is trusted only after the next renewal, which leaves a lease.
    const trustMs = record ? known?.leaseMs : UNREGISTERED_MS;
    if (trustMs) this.#until = { fine: began.fine + trustMs, wall: began.wall + trustMs };
  }
}
