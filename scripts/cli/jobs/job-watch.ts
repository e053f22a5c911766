import { setTimeout as sleep } from 'node:timers/promises';
import type { JobHandle, JobOutcome, LiveProgress } from '../../../client';
import { existingExportSentence, isFinished, ProgressMeter } from '../../../model/results/progress';
import type { ExistingExport, JobResult, StepProgress } from '../../../model/results/results';
import { SHARED_TASK_QUEUE } from '../../../model/workflow/protocol';
import type { CliContext } from '../core/context';
import { progressLine } from '../terminal/progress-line';
import { hasWorker, noWorkerAdvice } from './worker-presence';

const POLL_MS = 700;

/** Shows a running job's progress on standard error, and says what holds it up. */
export class JobWatch {
  latest: LiveProgress | undefined;
  readonly #meter = new ProgressMeter();
  readonly #said = new Set<string>();
  #hasNamedExport = false;
  #stopped = false;

  constructor(
    private readonly session: CliContext,
    private readonly job: JobHandle,
  ) {}

  /** It never fails: what breaks the job is reported by its result, and a late answer is no fault. */
  async start(): Promise<void> {
    while (this.#isWanted) {
      if (this.job.taskQueue === SHARED_TASK_QUEUE) await this.#checkWorkers().catch(() => {});
      const progress = await this.job.progress().catch(() => undefined);
      if (progress) this.#show(progress);
      await sleep(POLL_MS, undefined, { ref: false });
    }
  }

  /** Leaves the last word on the step that was shown, where the job has ended. */
  async stop(outcome?: JobOutcome): Promise<void> {
    if (outcome) this.#nameExport(outcome);
    const [shown, wasWanted] = [this.latest?.step, this.#isWanted];
    this.#stopped = true;
    this.session.status.clear();
    if (!outcome || !shown || !wasWanted) return;
    if (outcome.status === 'completed') return this.#close(shown, finishedAs(shown, outcome));
    const last = await this.job.progress().catch(() => undefined);
    if (last && last.step.tasks > 0) this.session.note(progressLine(last));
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
    this.#nameExport(progress);
    const shown = this.latest?.step;
    const isSameStep =
      shown !== undefined && shown.number === progress.step.number && shown.name === progress.step.name;
    if (shown && !isSameStep) {
      const finished = progress.finishedSteps?.find(({ number }) => number === shown.number);
      if (finished) this.#close(shown, finished);
    }
    const rowsDone = Math.max(progress.step.rowsDone, isSameStep ? shown.rowsDone : 0);
    this.latest = { ...progress, step: { ...progress.step, rowsDone } };
    this.#meter.add(this.latest, Date.now());

    for (const problem of progress.retrying ?? []) this.#sayOnce(`Trying again: ${problem}`);
    if (progress.status === 'paused' || progress.pausedTasks) {
      const paused = progress.status === 'paused' ? 'The job is' : 'Some of its tasks are';
      this.#sayOnce(`${paused} paused. To go on: cassferry resume ${this.job.name}`);
    }
    const { status } = this.session;
    const step = { ...this.latest.step, ...this.#meter.speed(this.latest) };
    const topic = [step.number, step.name, step.maxRowsPerSecond, isFinished(step), progress.status].join();
    status.show(progressLine({ ...progress, step }, status.width), topic);
  }

  /** A log's last line on a step must not be an early one. */
  #close(shown: StepProgress, finished: StepProgress): void {
    if (shown.tasks === 0 || isFinished(shown) || this.session.status.width > 0) return;
    const step = { ...finished, rowsDone: Math.max(finished.rowsDone, shown.rowsDone) };
    this.session.note(progressLine({ step, status: 'running' }));
  }

  #nameExport(result: JobResult): void {
    const isContinued = this.job.attached && this.job.type !== 'cutover';
    const existingExport = result.existingExport ?? (isContinued ? begunAs(result.exportId) : undefined);
    if (!existingExport || this.#hasNamedExport || !this.#isWanted) return;
    this.#hasNamedExport = true;
    const canBeFresh = this.job.type === 'migrate' || this.job.type === 'exportTables';
    const hint = canBeFresh ? ' To read the source anew, add --fresh.' : '';
    this.session.note(existingExportSentence(existingExport, Date.now()) + hint);
  }

  #sayOnce(text: string): void {
    if (this.#isWanted && !this.#said.has(text)) this.session.note(this.session.scrub(text));
    this.#said.add(text);
  }
}

/** A step of a job that has completed since. Asking the closed workflow would replay its whole history. */
function finishedAs(step: StepProgress, { tables }: JobResult): StepProgress {
  const read = tables.reduce((rows, table) => rows + table.read, 0);
  const isEstimate = step.name === 'export' || step.name === 'analyze';
  return { ...step, tasksDone: step.tasks, rowsDone: isEstimate ? read : (step.rows ?? step.rowsDone) };
}

/** The export that an attached job has started itself. Its ID starts with its time, as in 20261221-153000123. */
function begunAs(exportId = ''): ExistingExport | undefined {
  const [, year, month, day, hour, minute, second] = /^(\d{4})(\d\d)(\d\d)-(\d\d)(\d\d)(\d\d)/.exec(exportId) ?? [];
  return year ? { exportId, time: `${year}-${month}-${day}T${hour}:${minute}:${second}Z` } : undefined;
}
