import { setCurrentDetails, workflowInfo } from '@temporalio/workflow';
import { isFinished, ProgressMeter } from '../../model/results/progress';
import type { JobProgress, JobResult, JobStatus } from '../../model/results/results';
import { verdictOf } from '../../model/results/verdict';
import { capOf, type JobMemo } from '../../model/workflow/protocol';
import type { TaskCounts } from '../../model/workflow/task-counts';
import { currentDetails } from './details';
import type { RunState } from './run-state';
import { runningTasks, tablesWith, type UnfinishedTask } from './running-tasks';

/** More steps than can end between two looks of a client. */
const KEPT_STEPS = 16;
/** These end with a result of their own kind: gates, or a recommended key. */
const WITHOUT_VERDICT = ['cutover', 'analyze'];

/** What a job shows of itself: its progress, its result and its details in the UI. It sends no command to the server. */
export class ProgressView {
  /** Markdown for the details. */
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
    if (isFinished(last)) this.state.finishedSteps = [...finishedSteps, finished].slice(-KEPT_STEPS);
    this.state.step = { name, number: (last.number ?? 0) + 1, tasks, tasksDone: 0, rows, rowsDone: 0 };
    this.#mostRows = 0;
    this.#countedAt = undefined;
    runningTasks.startStep();
    this.show();
  }

  /** Takes in what running tasks report, or with no counts, that one has ended. */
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
    const tables = tablesWith(this.state.tables, tasks, status === 'running' || status === 'paused');
    // It comes first, where the UI shows it beside the green Completed.
    const verdict = verified !== undefined && this.#verdict(status);
    return {
      ...(verdict && { verdict }),
      job: name,
      status,
      exportId: this.#memo.exportId,
      existingExport,
      tables,
      verified,
    };
  }

  /** `reported` are counts that are newer than the last signal's. */
  progress(ended?: JobStatus, reported?: readonly TaskCounts[]): JobProgress {
    const [memo, tasks, { step, finishedSteps }] = [this.#memo, runningTasks.list(reported), this.state];
    const pausedTasks = tasks.filter(({ paused }) => paused).length;
    const status = ended ?? (memo.paused || (pausedTasks > 0 && pausedTasks === tasks.length) ? 'paused' : 'running');
    const rowsDone = tasks.reduce((rows, task) => rows + task.rows, step.rowsDone);
    const cap = runningTasks.side && !ended ? capOf(memo, runningTasks.side) : undefined;
    const progress = {
      ...this.result(status, tasks),
      step: { ...step, rowsDone: Math.max(rowsDone, this.#mostRows), maxRowsPerSecond: cap },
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
    const remarks = {
      next: this.next,
      section: this.section,
      failure,
      warning: this.#warning,
      countedAt: this.#countedAt,
    };
    setCurrentDetails(currentDetails({ ...progress, verdict: this.#verdict(progress.status) }, remarks));
  }

  #verdict(status: JobStatus): string | undefined {
    const hasVerdict = status === 'completed' && !WITHOUT_VERDICT.includes(workflowInfo().workflowType);
    return hasVerdict ? verdictOf(this.state) : undefined;
  }

  /** The UI's form copies an earlier run's input, whatever workflow ID it is then given. */
  get #warning(): string | undefined {
    const [{ workflowId, workflowType }, { job }] = [workflowInfo(), this.#memo];
    if (!job || !workflowId.startsWith(`${workflowType}/`)) return undefined;
    return `The workflow ID names another job than its input, which is job ${job}. Cancel it if the form kept an earlier run's input.`;
  }

  get #memo(): JobMemo {
    return workflowInfo().memo ?? {};
  }
}
