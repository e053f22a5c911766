import { setTimeout as sleep } from 'node:timers/promises';
import type { JobHandle, JobOutcome, LiveProgress } from '../../../client';
import { existingExportSentence, isFinished, ProgressMeter } from '../../../model/results/progress';
import { type ExistingExport, isOpen, type JobResult, type StepProgress } from '../../../model/results/results';
import { sumOf } from '../../../model/text/counts';
import { SHARED_TASK_QUEUE } from '../../../model/workflow/protocol';
import type { CliContext } from '../core/context';
import { progressLine } from '../terminal/progress-line';
import { hasWorker, noWorkerAdvice } from './worker-presence';

const POLL_MS = 700;

/** Shows a running job's progress on standard error, and what it is waiting for. */
export class JobWatch {
  latest: LiveProgress | undefined;
  readonly #meter = new ProgressMeter();
  readonly #noted = new Set<string>();
  #hasNamedExport = false;
  #stopped = false;

  constructor(
    private readonly context: CliContext,
    private readonly job: JobHandle,
  ) {}

  /** It never fails: the job's result reports its failure, and a slow query is not an error. */
  async start(): Promise<void> {
    while (this.#isActive) {
      if (this.job.taskQueue === SHARED_TASK_QUEUE) await this.#checkWorkers().catch(() => {});
      const progress = await this.job.progress().catch(() => undefined);
      if (progress) this.#show(progress);
      await sleep(POLL_MS, undefined, { ref: false });
    }
  }

  /** If the job has ended, prints the final line of the stage that was shown. */
  async stop(outcome?: JobOutcome): Promise<void> {
    if (outcome) this.#nameExport(outcome);
    const [shown, wasActive] = [this.latest?.step, this.#isActive];
    this.#stopped = true;
    this.context.status.clear();
    if (!outcome || !shown || !wasActive) return;
    if (outcome.status === 'completed') return this.#close(shown, finishedAs(shown, outcome));
    const last = await this.job.progress().catch(() => undefined);
    if (last && last.step.tasks > 0) this.context.note(progressLine(last));
  }

  get #isActive(): boolean {
    return !this.#stopped && !this.context.signal.aborted;
  }

  async #checkWorkers(): Promise<void> {
    const temporal = await this.context.temporal();
    if (!(await hasWorker(temporal, this.job))) this.#noteOnce(`Waiting. ${noWorkerAdvice(temporal, this.job)}`);
  }

  #show(progress: LiveProgress): void {
    if (!this.#isActive || !isOpen(progress.status)) return;
    this.#nameExport(progress);
    const shown = this.latest?.step;
    const isSameStage =
      shown !== undefined && shown.number === progress.step.number && shown.name === progress.step.name;
    if (shown && !isSameStage) {
      const finished = progress.finishedSteps?.find(({ number }) => number === shown.number);
      if (finished) this.#close(shown, finished);
    }
    const rowsDone = Math.max(progress.step.rowsDone, isSameStage ? shown.rowsDone : 0);
    this.latest = { ...progress, step: { ...progress.step, rowsDone } };
    this.#meter.add(this.latest, Date.now());

    for (const problem of progress.retrying ?? []) this.#noteOnce(`Retrying: ${problem}`);
    if (progress.status === 'paused' || progress.pausedTasks) {
      const paused = progress.status === 'paused' ? 'The job is' : 'Some of its tasks are';
      this.#noteOnce(`${paused} paused. To continue: cassferry resume ${this.job.name}`);
    }
    const { status } = this.context;
    const step = { ...this.latest.step, ...this.#meter.speed(this.latest) };
    const topic = [step.number, step.name, step.maxRowsPerSecond, isFinished(step), progress.status].join();
    status.show(progressLine({ ...progress, step }, status.width), topic);
  }

  /** In a log, the last line of a stage must show its final counts. */
  #close(shown: StepProgress, finished: StepProgress): void {
    if (shown.tasks === 0 || isFinished(shown) || this.context.status.width > 0) return;
    const step = { ...finished, rowsDone: Math.max(finished.rowsDone, shown.rowsDone) };
    this.context.note(progressLine({ step, status: 'running' }));
  }

  #nameExport(result: JobResult): void {
    const isContinued = this.job.attached && this.job.type !== 'cutover';
    const existingExport = result.existingExport ?? (isContinued ? exportFromId(result.exportId) : undefined);
    if (!existingExport || this.#hasNamedExport || !this.#isActive) return;
    this.#hasNamedExport = true;
    const canBeFresh = this.job.type === 'migrate' || this.job.type === 'exportTables';
    const hint = canBeFresh ? ' To read the source again, add --fresh.' : '';
    this.context.note(existingExportSentence(existingExport, Date.now()) + hint);
  }

  #noteOnce(text: string): void {
    if (this.#isActive && !this.#noted.has(text)) this.context.note(this.context.scrub(text));
    this.#noted.add(text);
  }
}

/** A stage of a job that has since completed. Querying the closed workflow would replay its whole history. */
function finishedAs(step: StepProgress, { tables }: JobResult): StepProgress {
  const read = sumOf(tables, (table) => table.read);
  const isEstimate = step.name === 'export' || step.name === 'analyze';
  return { ...step, tasksDone: step.tasks, rowsDone: isEstimate ? read : (step.rows ?? step.rowsDone) };
}

/** The export that an attached job has started itself. Its ID starts with its time, as in 20261221-153000123. */
function exportFromId(exportId = ''): ExistingExport | undefined {
  const [, year, month, day, hour, minute, second] = /^(\d{4})(\d\d)(\d\d)-(\d\d)(\d\d)(\d\d)/.exec(exportId) ?? [];
  return year ? { exportId, time: `${year}-${month}-${day}T${hour}:${minute}:${second}Z` } : undefined;
}
