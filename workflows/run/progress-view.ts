import { setCurrentDetails, workflowInfo } from '@temporalio/workflow';
import { isFinished, ProgressMeter } from '../../model/results/progress';
import { isOpen, type JobProgress, type JobResult, type JobStatus } from '../../model/results/results';
import { hasVerdict, verdictOf } from '../../model/results/verdict';
import { sumOf } from '../../model/text/counts';
import { type JobMemo, rateLimitOf } from '../../model/workflow/protocol';
import type { TaskCounts } from '../../model/workflow/task-counts';
import { currentDetails } from './details';
import type { RunState } from './run-state';
import { runningTasks, tablesWith, type UnfinishedTask } from './running-tasks';

/** More stages than can end between two polls of a client. */
const KEPT_STAGES = 16;

/** What a job shows of itself: its progress, its result and its details in the UI. It sends no command to the server. */
export class ProgressView {
  /** Markdown for the details. `section` stays there when the job is paused, has failed or is cancelled. */
  next: string | undefined;
  section: string | undefined;
  readonly #meter = new ProgressMeter();
  /** A task may end with fewer rows than it has reported. */
  #mostRows = 0;
  #countedAt: number | undefined;

  constructor(private readonly state: RunState) {}

  startStage(name: string, tasks: number, rows?: number): void {
    const { step: last, finishedSteps = [] } = this.state;
    const finished = { ...last, rowsDone: Math.max(last.rowsDone, this.#mostRows) };
    if (isFinished(last)) this.state.finishedSteps = [...finishedSteps, finished].slice(-KEPT_STAGES);
    this.state.step = { name, number: (last.number ?? 0) + 1, tasks, tasksDone: 0, rows, rowsDone: 0 };
    this.#mostRows = 0;
    this.#countedAt = undefined;
    runningTasks.startStage();
    this.show();
  }

  /** Called with the counts that running tasks report, and without counts when a task has ended. */
  advance(reported?: readonly TaskCounts[]): void {
    if (reported) {
      runningTasks.update(reported);
      this.#countedAt = Date.now();
    }
    const progress = this.progress();
    this.#mostRows = progress.step.rowsDone;
    this.#meter.add(progress, Date.now());
    this.show();
  }

  result(status: JobStatus, tasks: readonly UnfinishedTask[] = []): JobResult {
    const { name, verified, existingExport } = this.state;
    const tables = tablesWith(this.state.tables, tasks, isOpen(status));
    // It comes first, where the UI shows it beside the green Completed.
    const verdict = verified !== undefined && this.#verdict(status);
    const { exportId } = this.#memo;
    return { ...(verdict && { verdict }), job: name, status, exportId, existingExport, tables, verified };
  }

  /** `reported` are counts that are newer than the last signal's. */
  progress(ended?: JobStatus, reported?: readonly TaskCounts[]): JobProgress {
    const [memo, tasks, { step, finishedSteps }] = [this.#memo, runningTasks.list(reported), this.state];
    const pausedTasks = tasks.filter(({ paused }) => paused).length;
    const status = ended ?? (memo.paused || (pausedTasks > 0 && pausedTasks === tasks.length) ? 'paused' : 'running');
    const rowsDone = step.rowsDone + sumOf(tasks, ({ rows }) => rows);
    const limit = runningTasks.direction && !ended ? rateLimitOf(memo, runningTasks.direction) : undefined;
    const progress = {
      ...this.result(status, tasks),
      step: { ...step, rowsDone: Math.max(rowsDone, this.#mostRows), maxRowsPerSecond: limit },
      rowsPerSecond: memo.rowsPerSecond,
      finishedSteps,
      ...(pausedTasks > 0 && { pausedTasks }),
    };
    return { ...progress, step: { ...progress.step, ...this.#meter.speed(progress) } };
  }

  show(ended?: JobStatus, failure?: string): void {
    const progress = this.progress(ended);
    // The time of a pause must not count against the rate after it.
    if (progress.status === 'paused') this.#meter.add(progress, Date.now());
    const extras = {
      next: this.next,
      section: this.section,
      failure,
      warning: this.#warning,
      countedAt: this.#countedAt,
    };
    setCurrentDetails(currentDetails({ ...progress, verdict: this.#verdict(progress.status) }, extras));
  }

  #verdict(status: JobStatus): string | undefined {
    return hasVerdict(workflowInfo().workflowType, status) ? verdictOf(this.state) : undefined;
  }

  /** The UI's form copies an earlier run's input, whatever workflow ID it is then given. */
  get #warning(): string | undefined {
    const [{ workflowId, workflowType }, { job }] = [workflowInfo(), this.#memo];
    if (!job || !workflowId.startsWith(`${workflowType}/`)) return undefined;
    return `The workflow ID names another job: the input is for job ${job}. If the start form copied an earlier run's input by mistake, cancel this workflow.`;
  }

  get #memo(): JobMemo {
    return workflowInfo().memo ?? {};
  }
}
