import { describeWorkflow, memoOf } from '../../../client/description';
import { CUTOVER_MESSAGES, type CutoverStatus, UNKNOWN_STATUS } from '../../../model/cutover/status';
import { MESSAGES, workflowIdOf } from '../../../model/workflow/protocol';
import type { CliCutover } from '../cutover/cli-cutover';
import { KEY_CHANGES } from '../cutover/readings';
import { despiteOutages, until } from '../until';
import type { Deployment } from './deployment';
import { CAPPED_RATE, JobUnderTest } from './job-under-test';
import { logProgress } from './seed';

/** A `cassferry cutover start`, capped in its backfill and its verifications, with an operator who approves. */
export class Cutover extends JobUnderTest {
  protected steps = /exportChunk|importPart|digestRange/;
  /** Until then the operator goes back from `read-new`, so that there is always work for the next fault. */
  #mayEnd = false;

  constructor(
    deployment: Deployment,
    private readonly tables: CliCutover,
  ) {
    super(deployment, workflowIdOf('cutover', tables.name), ['cutover', 'start', tables.file]);
  }

  /** Its command leaves the cutover to the workers, and ends at once. */
  override get hasEnded(): boolean {
    return false;
  }

  async reachBackfill(): Promise<void> {
    const { name, file, old: from, new: to } = this.tables;
    const settings = {
      writers: 2,
      soak: '2s',
      lease: '10s',
      split: { chunks: 3 },
      write: { rowsPerSecond: CAPPED_RATE },
    };
    const cutover = { from, to, ...KEY_CHANGES.hourly, ...settings };
    this.deployment.cli.write(file, { name, target: 'ring', staging: 'lake', cutover });
    expect(await this.command.ended).toMatchObject({ code: 0 });
    await this.awaitAttempt('the backfill writes', ({ step }) => step === 'importPart');
    await this.setCapped(true);
  }

  async setCapped(isCapped: boolean): Promise<void> {
    await this.#update(MESSAGES.throttle, isCapped ? CAPPED_RATE : 0);
  }

  /** A cutover does not end at a failed step. It names the problem, and starts the phase's work again. */
  override async expectFailure(message: RegExp, remedy?: () => Promise<void>): Promise<void> {
    await this.awaitStatus(`the status says ${message}`, ({ problem = '' }) => message.test(problem));
    logProgress('  the status named the problem, and the cutover tries again');
    await remedy?.();
  }

  async advanceTo(phase: CutoverStatus['phase']): Promise<void> {
    this.#mayEnd = true;
    await this.setCapped(false);
    await this.awaitStatus(`the cutover reaches ${phase}`, (status) => status.phase === phase);
  }

  async awaitStatus(what: string, matches: (status: CutoverStatus) => unknown): Promise<void> {
    await until(async () => {
      const status = await this.status();
      if (matches(status)) return true;
      await this.actAsOperator();
      throw new Error(JSON.stringify(status));
    }, despiteOutages(what));
  }

  async status(): Promise<CutoverStatus> {
    return memoOf(await describeWorkflow(this.deployment.client, this.workflowId)).cutover ?? UNKNOWN_STATUS;
  }

  protected override async actAsOperator(): Promise<void> {
    const { awaitingApproval, nextPhase: phase, request } = await this.status();
    if (!awaitingApproval || request?.outcome === 'pending') return;
    const goesBack = phase === 'new-only' && !this.#mayEnd;
    logProgress(goesBack ? '  rollback' : `  approve ${phase}`);
    if (goesBack) await this.#update(CUTOVER_MESSAGES.rollback);
    else
      await this.#update(CUTOVER_MESSAGES.approve, { phase, drop: phase === 'retired' ? this.tables.old : undefined });
  }

  #update(name: string, argument?: unknown): Promise<unknown> {
    return this.deployment.client.workflow.getHandle(this.workflowId).executeUpdate(name, { args: [argument] });
  }
}
