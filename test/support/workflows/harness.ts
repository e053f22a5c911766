import { setTimeout as sleep } from 'node:timers/promises';
import { type JobHandle, startJob, type WorkflowType } from '../../../client';
import { NamedConnections } from '../../../model/connections/named-connections';
import type { Task } from '../../../model/task/task';
import { connectTemporal, type TemporalService } from '../../../workers/temporal-service';
import { type RunningWorker, startWorker, type WorkerSettings } from '../../../workers/worker';
import { stack } from '../stack';
import { StepLog, type StubSteps } from './stub-steps';

export const PASSWORD = 'hunter2-of-the-harness';
const QUICK = { pollMs: 100, heartbeatMs: 50, retryMs: 2, abortMs: 200 };

/** A job name and a task queue for each test, on the stack's Temporal. What a test leaves running is ended after it. */
export class WorkflowHarness {
  name = '';
  log = new StepLog();
  #temporal: TemporalService | undefined;
  readonly #workers: RunningWorker[] = [];
  readonly #jobs: JobHandle[] = [];

  constructor() {
    beforeAll(async () => {
      this.#temporal = await connectTemporal({ connectionOptions: { address: stack.temporalAddress } });
    });
    beforeEach(() => {
      this.name = `harness-${crypto.randomUUID().slice(0, 8)}`;
      this.log = new StepLog();
    });
    afterEach(async () => {
      for (const job of this.#jobs.splice(0))
        if (await job.isRunning()) await this.temporal.client.workflow.getHandle(job.workflowId).terminate();
      await Promise.all(this.#workers.splice(0).map((worker) => worker.stop(0)));
    });
    afterAll(() => this.#temporal?.close());
  }

  get temporal(): TemporalService {
    if (!this.#temporal) throw new Error('The harness is used outside a test.');
    return this.#temporal;
  }

  async worker(steps: StubSteps, settings: Partial<WorkerSettings> = {}): Promise<RunningWorker> {
    const configs = new NamedConnections(
      { db: `postgres://app:${PASSWORD}@127.0.0.1/shop` },
      { folder: '.', environment: {} },
    );
    configs.get('db');
    const worker = await startWorker({
      temporal: this.temporal,
      configs,
      taskQueue: this.name,
      slots: 32,
      steps: this.log.watch(steps),
      ...settings,
      timing: { ...QUICK, ...settings.timing },
    });
    this.#workers.push(worker);
    return worker;
  }

  document(settings: object = {}): object {
    return { name: this.name, tables: [{ from: 'film', to: 'shop.film' }], ...settings };
  }

  async start(type: WorkflowType, settings: object = {}): Promise<JobHandle> {
    const job = await startJob(this.temporal.client, type, this.document(settings), { taskQueue: this.name });
    this.#jobs.push(job);
    return job;
  }

  /** The events of each run of a job, oldest run first. */
  async histories(job: JobHandle): Promise<HistoryEvent[][]> {
    const runs: HistoryEvent[][] = [];
    for (let runId: string | null | undefined = job.runId; runId; ) {
      const events = await this.#events(job.workflowId, runId);
      runs.push(events);
      runId = events.at(-1)?.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
    }
    return runs;
  }

  async #events(workflowId: string, runId: string): Promise<HistoryEvent[]> {
    return (await this.temporal.client.workflow.getHandle(workflowId, runId).fetchHistory()).events ?? [];
  }
}

type HistoryEvent = import('@temporalio/proto').temporal.api.history.v1.IHistoryEvent;

/** Simulates a long task: it paces itself until `isDone`, or until it is aborted. */
export async function keepPacing(task: Task, isDone: () => boolean, onRow: () => void = () => {}): Promise<void> {
  while (!isDone()) {
    await task.pace(1);
    onRow();
    await sleep(5);
  }
}
