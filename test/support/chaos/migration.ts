import { describeWorkflow, isRunning } from '../../../client/description';
import { MESSAGES, workflowIdOf } from '../../../model/workflow/protocol';
import { allWritten } from '../cli/jobs';
import { uniqueName } from '../stack';
import type { Deployment } from './deployment';
import { CAPPED_RATE, JobUnderTest } from './job-under-test';

export const PHASES = ['export', 'import', 'verification'] as const;
export type Phase = (typeof PHASES)[number];

const STEPS: Readonly<Record<Phase, RegExp>> = {
  export: /exportChunk/,
  import: /importPart/,
  verification: /digestRange/,
};
const UNCAPPED = 1_000_000;

export interface MigrationJob {
  readonly source: string;
  readonly tables: readonly { readonly from: string; readonly to: string }[];
  /** Of each table. */
  readonly rows: number;
  readonly chunks: number;
}

/** A `cassferry run`. Its phases take their caps from `read` and `write` in turn, so none can finish before it is capped. */
export class Migration extends JobUnderTest {
  protected steps = STEPS.export;
  #phase: Phase = 'export';

  constructor(
    deployment: Deployment,
    private readonly job: MigrationJob,
    readonly name = uniqueName('chaos'),
  ) {
    super(deployment, workflowIdOf('migrate', name), ['run', `${name}.yaml`]);
    this.#writeJob(true);
  }

  /** Lets the phases before this one finish. */
  async reach(phase: Phase): Promise<void> {
    const previous = PHASES[PHASES.indexOf(phase) - 1];
    if (phase !== this.#phase && previous) {
      if (previous !== this.#phase) await this.reach(previous);
      await this.setCapped(false);
    }
    this.#phase = phase;
    this.steps = STEPS[phase];
    await this.awaitAttempt(`the ${phase} begins`, ({ step }) => this.steps.test(step));
    await this.setCapped(true);
  }

  async setCapped(isCapped: boolean): Promise<void> {
    const tables = this.#writeJob(isCapped);
    if (isRunning(await describeWorkflow(this.deployment.client, this.workflowId)))
      await this.deployment.client.workflow
        .getHandle(this.workflowId)
        .executeUpdate(MESSAGES.retune, { args: [{ tables }] });
  }

  /** Lets the job end, and checks its counts. */
  async finish(): Promise<void> {
    if (this.#phase !== 'verification') await this.reach('verification');
    await this.setCapped(false);
    const { code, json } = await this.command.ended;
    const verify = { missing: 0, extra: 0, different: 0 };
    const tables = this.job.tables.map(({ from }) => ({
      ...allWritten(from.replace(/.*\./, ''), this.job.rows),
      verify,
    }));
    expect({ code, ...json }).toMatchObject({ code: 0, status: 'completed', verified: true, tables });
    expect(this.deployment.deadWorkerLogs).toEqual([]);
  }

  /** The file is kept in step with the running job, for the next time that the command is run. */
  #writeJob(isCapped: boolean): object[] {
    const capOf = (isOwn: boolean): number => (isOwn && !isCapped ? UNCAPPED : CAPPED_RATE);
    const tuning = {
      split: { chunks: this.job.chunks },
      // Verification has one long task a table, and it should not spend them all at once.
      read: { rowsPerSecond: capOf(this.#phase !== 'import'), concurrency: this.#phase === 'export' ? 3 : 1 },
      write: { rowsPerSecond: capOf(this.#phase === 'import'), concurrency: 3 },
    };
    const { source, tables } = this.job;
    const document = { name: this.name, source, staging: 'lake', target: 'ring', defaults: tuning, tables };
    this.deployment.cli.write(`${this.name}.yaml`, document);
    return tables.map(() => tuning);
  }
}
