import { SERVER_TIME_QUERY } from '../../connectors/cassandra/cql/cell-metadata';
import type { CqlSession } from '../../connectors/cassandra/cql/cql-session';
import { selectFirst } from '../../connectors/cassandra/cql/select';
import { timestampClock } from '../../connectors/cassandra/cql/timestamps';
import { RefusedError } from '../../model/errors/errors';

const DEFAULT_MAX_SKEW_MS = 2000;
/** Each sample goes to another node, so one node with a wrong clock does not stop the application. */
const SAMPLES = 3;
/** A wall clock that moves this far against the monotonic one has been set, or the machine has slept. */
const JUMP_MS = 250;

/** Compares this machine's clock, which gives the write times, with the cluster's. */
export class ClockCheck {
  /** The wall clock minus the monotonic one, at the last successful comparison. */
  #offset = Number.NaN;
  #comparison: Promise<void> | undefined;

  constructor(
    private readonly session: CqlSession,
    private readonly maxSkewMs = DEFAULT_MAX_SKEW_MS,
  ) {
    if (!(maxSkewMs > 0)) throw new RefusedError('`maxClockSkewMs` must be a number above 0.');
  }

  /** False once the clock has jumped, or was found wrong. */
  get isTrusted(): boolean {
    return Math.abs(Date.now() - performance.now() - this.#offset) < JUMP_MS;
  }

  /** Throws if the clock is wrong. */
  compare(): Promise<void> {
    this.#comparison ??= this.#compare().finally(() => {
      this.#comparison = undefined;
    });
    return this.#comparison;
  }

  async #compare(): Promise<void> {
    let skew = 0;
    for (let sample = 0; sample < SAMPLES; sample++) {
      const [sent, offset] = [timestampClock(), Date.now() - performance.now()];
      const [time] = await selectFirst(this.session, SERVER_TIME_QUERY);
      const cluster = Number(time?.readBigInt64BE());
      // Only what the round trip cannot explain counts.
      skew = sent > cluster ? sent - cluster : Math.min(0, Date.now() - cluster);
      if (Math.abs(skew) > this.maxSkewMs) continue;
      this.#offset = offset;
      return;
    }
    this.#offset = Number.NaN;
    const seconds = (Math.abs(skew) / 1000).toFixed(1);
    const remedy = timestampClock() > Date.now() + this.maxSkewMs ? 'Restart this process' : 'Correct the clock';
    throw new RefusedError(
      skew > 0
        ? `This process's clock is ${seconds} s ahead of Cassandra's, so its writes would hide later ones. ${remedy}.`
        : `This process's clock is ${seconds} s behind Cassandra's, so its writes would lose to earlier ones. ${remedy}.`,
    );
  }
}
