import { setTimeout as sleep } from 'node:timers/promises';
import { describeWorkflow, pendingTasks } from '../../../client/description';
import type { RunningCommand } from '../cli/command';
import { despiteOutages, until } from '../until';
import type { Deployment } from './deployment';
import { logProgress, seededRandom } from './seed';

/** A cap under which a small table keeps its phase open for minutes. */
export const CAPPED_RATE = 3;

export interface Attempt {
  /** The same for every attempt of a task. */
  readonly task: string;
  readonly step: string;
  readonly number: number;
  /** Undefined while the task waits. */
  readonly worker: RunningCommand | undefined;
  readonly rows: number;
  /** Why its last attempt failed. */
  readonly failure: string;
}

/** A fault, from its start to its end. It returns only once it has seen its effect on the job. */
export type Fault = (job: JobUnderTest, running: Attempt & { readonly worker: RunningCommand }) => Promise<void>;

/** A job into which faults are injected, and the command that watches it. */
export abstract class JobUnderTest {
  #command: RunningCommand | undefined;
  /** The steps that show the job to be in the phase under test. */
  protected abstract steps: RegExp;

  constructor(
    readonly deployment: Deployment,
    readonly workflowId: string,
    private readonly words: readonly string[],
  ) {}

  /** Keeps the job in its phase with a cap on its rate, or lifts that cap. */
  abstract setCapped(isCapped: boolean): Promise<void>;

  /** Gives the job whatever it needs from an operator. */
  protected async actAsOperator(): Promise<void> {}

  get command(): RunningCommand {
    this.#command ??= this.deployment.cli.start([...this.words, '--json'], this.deployment.options);
    return this.#command;
  }

  get hasEnded(): boolean {
    return !this.command.isRunning;
  }

  async injectFault(name: string, fault: Fault): Promise<void> {
    await this.#awaitPhase();
    await sleep(1500 * seededRandom(`${this.steps} ${name}`));
    const running = await this.#awaitPhase();
    logProgress(`${name}, during ${running.step}`);
    await fault(this, running);
    expect(this.deployment.deadWorkerLogs).toEqual([]);
    // Still in its phase, so the whole fault lay inside it.
    await this.#awaitPhase();
    logProgress('  the job goes on');
  }

  async attempts(): Promise<Attempt[]> {
    const description = await describeWorkflow(this.deployment.client, this.workflowId);
    if (description?.status.name !== 'RUNNING') return [];
    const tasks = pendingTasks(description);
    return (description.raw.pendingActivities ?? []).map((pending, index) => ({
      task: `${description.runId} ${pending.activityId}`,
      step: pending.activityType?.name ?? '',
      number: pending.attempt ?? 1,
      worker: this.deployment.worker(tasks[index]?.worker),
      rows: tasks[index]?.heartbeat?.rows ?? 0,
      failure: pending.lastFailure?.message ?? '',
    }));
  }

  /** Waits for such an attempt, and fails at once if the command ends. */
  async awaitAttempt(what: string, matches: (attempt: Attempt) => unknown): Promise<Attempt> {
    const found = await until(async () => {
      if (this.hasEnded) return 'ended';
      await this.actAsOperator();
      return (await this.attempts()).find(matches);
    }, despiteOutages(what));
    if (found === 'ended') throw new Error(`The command ended before ${what}:\n${this.command.stderr.slice(-600)}`);
    return found;
  }

  /** Waits until one attempt in the phase is seen twice, with more rows the second time. */
  async awaitProgress(): Promise<void> {
    const first = new Map<string, number>();
    await this.awaitAttempt('rows move', ({ task, number, step, rows }) => {
      const key = `${task} ${number}`;
      if (!first.has(key)) first.set(key, rows);
      return this.steps.test(step) && rows > (first.get(key) ?? rows);
    });
  }

  /** Lifts the cap until the work has run into the fault. */
  async runUncapped(waitForEffect: () => Promise<unknown>): Promise<void> {
    await this.setCapped(false);
    await waitForEffect();
    await this.restoreCap();
  }

  async restoreCap(): Promise<void> {
    await this.setCapped(true);
    // Workers read the cap once a second.
    await sleep(2500);
  }

  /** Lifts the cap until an attempt fails with this message. */
  async runUntilFailure(failure: RegExp): Promise<void> {
    const before = await this.attempts();
    const isNew = ({ task, number }: Attempt): boolean =>
      !before.some((old) => old.task === task && old.number === number);
    await this.runUncapped(() =>
      this.awaitAttempt(`a task fails with ${failure}`, (it) => isNew(it) && failure.test(it.failure)),
    );
  }

  /** Waits for the command to fail with this message. Then it starts the same command again. */
  async expectFailure(message: RegExp, remedy = async (): Promise<void> => {}): Promise<void> {
    await until(async () => this.hasEnded || this.actAsOperator(), despiteOutages('the command fails'));
    const { code, json } = await this.command.ended;
    expect({ code, ...json }).toMatchObject({ code: 1, error: { message: expect.stringMatching(message) } });
    logProgress(`  the command failed, and is run again: ${json.error.message}`);
    await remedy();
    this.#command = undefined;
    // It passes on the caps of its file, which must not undo a later change.
    await this.command.says(/Started|Continuing/);
  }

  async #awaitPhase(): Promise<Parameters<Fault>[1]> {
    const matches = ({ step, worker }: Attempt): unknown => worker && this.steps.test(step);
    return (await this.awaitAttempt(`${this.steps} runs`, matches)) as Parameters<Fault>[1];
  }
}
