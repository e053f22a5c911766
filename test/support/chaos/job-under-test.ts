import { setTimeout as sleep } from 'node:timers/promises';
import { describeWorkflow, pendingTasks } from '../../../client/description';
import type { RunningCommand } from '../cli/command';
import { despiteOutages, until } from '../until';
import type { Rig } from './deployment';
import { chance, note } from './seed';

/** A cap under which a small table keeps its phase open for minutes. */
export const CRAWL = 3;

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

/** A fault, from its start to its end. It returns only once it has seen the job feel it. */
export type Fault = (victim: Victim, running: Attempt & { readonly worker: RunningCommand }) => Promise<void>;

/** A job that meets faults, and the command that watches it. */
export abstract class Victim {
  #command: RunningCommand | undefined;
  /** The steps that show the job to be in the phase under test. */
  protected abstract steps: RegExp;

  constructor(
    readonly rig: Rig,
    readonly workflowId: string,
    private readonly words: readonly string[],
  ) {}

  /** Holds the phase open with a cap on its rate, or lifts that cap. */
  abstract hold(isHeld: boolean): Promise<void>;

  /** Gives the job whatever it needs from an operator. */
  protected async attend(): Promise<void> {}

  get command(): RunningCommand {
    this.#command ??= this.rig.cli.start([...this.words, '--json'], this.rig.options);
    return this.#command;
  }

  get hasEnded(): boolean {
    return !this.command.isRunning;
  }

  async suffer(name: string, fault: Fault): Promise<void> {
    await this.#inPhase();
    await sleep(1500 * chance(`${this.steps} ${name}`));
    const running = await this.#inPhase();
    note(`${name}, during ${running.step}`);
    await fault(this, running);
    expect(this.rig.deaths).toEqual([]);
    // Still in its phase, so the whole fault lay inside it.
    await this.#inPhase();
    note('  the job goes on');
  }

  async attempts(): Promise<Attempt[]> {
    const description = await describeWorkflow(this.rig.client, this.workflowId);
    if (description?.status.name !== 'RUNNING') return [];
    const tasks = pendingTasks(description);
    return (description.raw.pendingActivities ?? []).map((pending, index) => ({
      task: `${description.runId} ${pending.activityId}`,
      step: pending.activityType?.name ?? '',
      number: pending.attempt ?? 1,
      worker: this.rig.worker(tasks[index]?.worker),
      rows: tasks[index]?.heartbeat?.rows ?? 0,
      failure: pending.lastFailure?.message ?? '',
    }));
  }

  /** Waits for such an attempt, and fails at once if the command ends. */
  async awaitAttempt(what: string, isIt: (attempt: Attempt) => unknown): Promise<Attempt> {
    const found = await until(async () => {
      if (this.hasEnded) return 'ended';
      await this.attend();
      return (await this.attempts()).find(isIt);
    }, despiteOutages(what));
    if (found === 'ended') throw new Error(`The command ended before ${what}:\n${this.command.stderr.slice(-600)}`);
    return found;
  }

  /** Waits until one attempt in the phase is seen twice, with more rows the second time. */
  async seeRowsMove(): Promise<void> {
    const first = new Map<string, number>();
    await this.awaitAttempt('rows move', ({ task, number, step, rows }) => {
      const key = `${task} ${number}`;
      if (!first.has(key)) first.set(key, rows);
      return this.steps.test(step) && rows > (first.get(key) ?? rows);
    });
  }

  /** Lifts the cap until the work has run into the fault. */
  async rush(meeting: () => Promise<unknown>): Promise<void> {
    await this.hold(false);
    await meeting();
    await this.holdAgain();
  }

  async holdAgain(): Promise<void> {
    await this.hold(true);
    // Workers read the cap once a second.
    await sleep(2500);
  }

  /** Lifts the cap until an attempt fails in these words. */
  async rushInto(failure: RegExp): Promise<void> {
    const before = await this.attempts();
    const isNew = ({ task, number }: Attempt): boolean =>
      !before.some((old) => old.task === task && old.number === number);
    await this.rush(() =>
      this.awaitAttempt(`a task fails with ${failure}`, (it) => isNew(it) && failure.test(it.failure)),
    );
  }

  /** Waits for the command to fail in these words. Then it starts the same command again. */
  async expectFailure(message: RegExp, remedy = async (): Promise<void> => {}): Promise<void> {
    await until(async () => this.hasEnded || this.attend(), despiteOutages('the command fails'));
    const { code, json } = await this.command.ended;
    expect({ code, ...json }).toMatchObject({ code: 1, error: { message: expect.stringMatching(message) } });
    note(`  the command failed, and is run again: ${json.error.message}`);
    await remedy();
    this.#command = undefined;
    // It passes on the caps of its file, which must not undo a later change.
    await this.command.says(/Started|Continuing/);
  }

  async #inPhase(): Promise<Parameters<Fault>[1]> {
    const isIt = ({ step, worker }: Attempt): unknown => worker && this.steps.test(step);
    return (await this.awaitAttempt(`${this.steps} runs`, isIt)) as Parameters<Fault>[1];
  }
}
