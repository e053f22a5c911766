/**
 * Temporal prevents two runs of a job only within one Temporal service, and each working folder has its own embedded
 * one. So a run that writes to the target holds a lease in staging, which its workers renew. The lease ends when its
 * run ends, or when another run sees no renewal for a while. That does not depend on synchronized clocks.
 */

import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { ExportFolder, type JobFolder } from '../../connectors/staging/export-folder';
import type { Store } from '../../connectors/staging/store';
import { RefusedError } from '../../model/errors/errors';
import type { Execution, Task } from '../../model/task/task';

const RENEW_MS = 3000;
/** The holder relies on a renewal for less time than another run waits for the next one. */
const [VALID_MS, EXPIRED_MS] = [8000, 12_000];
/** More than clocks may differ by, so a lease of this age has expired without any waiting. */
const LONG_EXPIRED_MS = 120_000;
/** A run that has not written for this long, such as a cutover in its soak period, stops renewing. */
const IDLE_MS = 600_000;

interface LeaseRecord extends Execution {
  readonly host: string;
  /** Milliseconds since 1970. */
  readonly renewedAt: number;
}

/** Each new holder creates the record with the next number, so of two that try, one fails. */
interface Latest {
  readonly number: number;
  readonly record: LeaseRecord;
  readonly paths: readonly string[];
}

/** The leases that this process renews, with times from `performance.now`. */
const held = new Map<string, { validUntil: number; usedAt: number; lease: Lease }>();

/** Returns once the task's run has the job's lease, and throws if another run has it. Cheap enough for each write. */
export async function ensureLease(job: JobFolder, task: Task): Promise<void> {
  if (!task.execution) return;
  const lease = new Lease(job, task);
  const now = performance.now();
  const known = held.get(lease.key);
  // The newest task renews it, since an aborted task cannot write to staging.
  if (known && now < known.validUntil) return void Object.assign(known, { usedAt: now, lease });
  const validUntil = await task.waitFor(lease.acquire());
  const isRenewed = held.has(lease.key);
  held.set(lease.key, { validUntil, usedAt: now, lease });
  if (!isRenewed) void keepRenewing(lease.key);
}

export async function releaseLease(job: JobFolder, task: Task): Promise<void> {
  if (!task.execution) return;
  const lease = new Lease(job, task);
  held.delete(lease.key);
  await lease.release();
}

/** Guards changes to a job's staging that would break a running import. */
export async function refuseWhileLeased(store: Store, jobName: string, task: Task): Promise<void> {
  await new Lease({ store, jobName }, task).awaitOthers();
}

async function keepRenewing(key: string): Promise<void> {
  for (;;) {
    await sleep(RENEW_MS, undefined, { ref: false });
    const known = held.get(key);
    if (!known) return;
    const isIdle = performance.now() - known.usedAt > IDLE_MS;
    // After a failure the next write asks for the lease itself, and so reports the error.
    const validUntil = isIdle ? undefined : await known.lease.renewWhileRunning().catch(() => known.validUntil);
    if (validUntil === undefined) return void held.delete(key);
    known.validUntil = validUntil;
  }
}

class Lease {
  readonly key: string;
  readonly #folder: ExportFolder;

  constructor(
    { store, jobName }: JobFolder,
    private readonly task: Task,
  ) {
    this.key = `${task.execution?.runId} ${jobName}`;
    this.#folder = new ExportFolder(store, jobName, '.lease');
  }

  /** Returns the time until which the lease is valid. */
  async acquire(): Promise<number> {
    for (;;) {
      const validUntil = await this.#write(await this.awaitOthers());
      if (validUntil !== undefined) return validUntil;
    }
  }

  async renewWhileRunning(): Promise<number | undefined> {
    const latest = await this.#latest();
    if (!latest || !this.#isOwn(latest)) return undefined;
    // The run's tasks continue for a while if Temporal is down, so its lease must too.
    const isRunning = Promise.race([
      this.task.isRunning(latest.record).catch(() => true),
      sleep(1000, true, { ref: false }),
    ]);
    return (await isRunning) === false ? undefined : this.#write(latest);
  }

  async release(): Promise<void> {
    const latest = await this.#latest();
    if (latest && this.#isOwn(latest)) await this.#folder.remove(latest.paths);
  }

  /** Returns the latest record once no other run holds it. */
  async awaitOthers(): Promise<Latest | undefined> {
    const first = await this.#latest();
    if (!first || this.#isOwn(first) || Date.now() - first.record.renewedAt > LONG_EXPIRED_MS) return first;
    if ((await this.task.isRunning(first.record)) === false) return first;
    for (const since = performance.now(); performance.now() - since < EXPIRED_MS; ) {
      await sleep(500, undefined, { signal: this.task.signal });
      const latest = await this.#latest();
      if (!latest || this.#isOwn(latest)) return latest;
      if (latest.number !== first.number || latest.record.renewedAt !== first.record.renewedAt)
        throw this.#refusal(latest);
    }
    return first;
  }

  async #write(before: Latest | undefined): Promise<number | undefined> {
    const startedAt = performance.now();
    const record = { ...this.task.execution, host: hostname(), renewedAt: Date.now() };
    if (before && this.#isOwn(before)) await this.#folder.overwrite(`${before.number}.json`, record);
    else await this.#folder.commit(`${(before?.number ?? -1) + 1}.json`, record);
    const after = await this.#latest();
    if (!after || !this.#isOwn(after)) return undefined;
    await this.#folder.remove(after.paths.slice(0, -1));
    return startedAt + VALID_MS;
  }

  async #latest(): Promise<Latest | undefined> {
    for (;;) {
      const files = (await this.#folder.list()).filter(({ path }) => /^\d+\.json$/.test(path));
      const numbers = files.map(({ path }) => Number.parseInt(path, 10)).sort((a, b) => a - b);
      const number = numbers.at(-1);
      if (number === undefined) return undefined;
      const record = await this.#folder.read<LeaseRecord>(`${number}.json`);
      if (record) return { number, record, paths: numbers.map((each) => `${each}.json`) };
    }
  }

  #isOwn({ record }: Latest): boolean {
    return record.runId === this.task.execution?.runId;
  }

  #refusal({ record }: Latest): RefusedError {
    return new RefusedError(
      `Job ${this.#folder.jobName} is running elsewhere with the same staging, as ${record.workflowId} on the host ` +
        `${record.host}. Two runs at once would double the values of lists and counters. Let it finish, or cancel it where it was started.`,
    );
  }
}
