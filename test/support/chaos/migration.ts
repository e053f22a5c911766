import { describeWorkflow, isRunning } from '../../../client/description';
import { MESSAGES, workflowIdOf } from '../../../model/workflow/protocol';
import { allWritten } from '../cli/jobs';
import { uniqueName } from '../stack';
import type { Rig } from './deployment';
import { CRAWL, Victim } from './job-under-test';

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

/** A `cassferry run`. Its phases take their caps from `read` and `write` in turn, so none can slip past unheld. */
export class Migration extends Victim {
  protected steps = STEPS.export;
  #phase: Phase = 'export';

  constructor(
    rig: Rig,
    private readonly job: MigrationJob,
    readonly name = uniqueName('chaos'),
  ) {
    super(rig, workflowIdOf('migrate', name), ['run', `${name}.yaml`]);
    this.#writeJob(true);
  }

  /** Lets the phases before this one finish. */
  async reach(phase: Phase): Promise<void> {
    const previous = PHASES[PHASES.indexOf(phase) - 1];
    if (phase !== this.#phase && previous) {
      if (previous !== this.#phase) await this.reach(previous);
      await this.hold(false);
    }
    this.#phase = phase;
    this.steps = STEPS[phase];
    await this.awaitAttempt(`the ${phase} begins`, ({ step }) => this.steps.test(step));
    await this.hold(true);
  }

  async hold(isHeld: boolean): Promise<void> {
    const tables = this.#writeJob(isHeld);
    if (isRunning(await describeWorkflow(this.rig.client, this.workflowId)))
      await this.rig.client.workflow.getHandle(this.workflowId).executeUpdate(MESSAGES.retune, { args: [{ tables }] });
  }

  /** Lets the job end, and checks its account of itself. */
  async finish(): Promise<void> {
    if (this.#phase !== 'verification') await this.reach('verification');
    await this.hold(false);
    const { code, json } = await this.command.ended;
    const verify = { missing: 0, extra: 0, different: 0 };
    const tables = this.job.tables.map(({ from }) => ({
      ...allWritten(from.replace(/.*\./, ''), this.job.rows),
      verify,
    }));
    expect({ code, ...json }).toMatchObject({ code: 0, status: 'completed', verified: true, tables });
    expect(this.rig.deaths).toEqual([]);
  }

  /** The file is kept in step with the running job, for the next time that the command is run. */
  #writeJob(isHeld: boolean): object[] {
    const capOf = (isOwn: boolean): number => (isOwn && !isHeld ? UNCAPPED : CRAWL);
    const tuning = {
      split: { chunks: this.job.chunks },
      // Verification has one long task a table, and it should not spend them all at once.
      read: { rowsPerSecond: capOf(this.#phase !== 'import'), concurrency: this.#phase === 'export' ? 3 : 1 },
      write: { rowsPerSecond: capOf(this.#phase === 'import'), concurrency: 3 },
    };
    const { source, tables } = this.job;
    const document = { name: this.name, source, staging: 'lake', target: 'ring', defaults: tuning, tables };
    this.rig.cli.write(`${this.name}.yaml`, document);
    return tables.map(() => tuning);
  }
}
