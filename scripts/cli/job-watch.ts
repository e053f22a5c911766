import { setTimeout as sleep } from 'node:timers/promises';
import type { JobHandle, LiveProgress } from '../../client';
import { isOwnError } from '../../model/errors';
import { SHARED_TASK_QUEUE } from '../../model/workflow-protocol';
import { ProgressMeter, progressLine } from './progress-meter';
import type { Session } from './session';
import { hasWorker, noWorkerAdvice } from './worker-presence';

const POLL_MS = 700;

/** Shows a running job's progress on standard error, and says what holds it up. */
export class JobWatch {
  latest: LiveProgress | undefined;
  readonly #meter = new ProgressMeter();
  readonly #said = new Set<string>();
  #stopped = false;

  constructor(
    private readonly session: Session,
    private readonly job: JobHandle,
  ) {}

  /** It never fails: what breaks the job is reported by its result. */
  async start(): Promise<void> {
    while (this.#isWanted) {
      try {
        if (this.job.taskQueue === SHARED_TASK_QUEUE) await this.#checkWorkers();
        this.#show(await this.job.progress());
      } catch (error) {
        if (isOwnError(error)) this.#sayOnce(error.message);
      }
      await sleep(POLL_MS, undefined, { ref: false });
    }
  }

  stop(): void {
    this.#stopped = true;
    this.session.status.clear();
  }

  get #isWanted(): boolean {
    return !this.#stopped && !this.session.signal.aborted;
  }

  async #checkWorkers(): Promise<void> {
    const temporal = await this.session.temporal();
    if (!(await hasWorker(temporal, this.job))) this.#sayOnce(`Waiting. ${noWorkerAdvice(temporal, this.job)}`);
  }

  #show(progress: LiveProgress): void {
    if (!this.#isWanted || !['running', 'paused'].includes(progress.status)) return;
    this.latest = progress;
    for (const problem of progress.retrying ?? []) this.#sayOnce(`Trying again: ${problem}`);
    if (progress.status === 'paused') this.#sayOnce(`The job is paused. To go on: cassferry resume ${this.job.name}`);
    const { status } = this.session;
    const line = progressLine(this.#meter.read(progress, Date.now()), status.width);
    status.show(line, `${progress.step.name} ${progress.status}`);
  }

  #sayOnce(text: string): void {
    if (this.#isWanted && !this.#said.has(text)) this.session.note(this.session.scrub(text));
    this.#said.add(text);
  }
}
