import { CancellationScope, condition } from '@temporalio/workflow';
import { soakEnd, unmetGates } from '../../model/cutover/gates';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverProgress } from '../../model/cutover/saved-progress';
import { hasStarted, type StartedState } from '../../model/cutover/status';
import { messageOf, RefusedError } from '../../model/errors/errors';
import { MAX_CHECK_AGE_MS } from '../../model/workflow/cutover-steps';
import type { JobRun } from '../run/job-run';
import { step } from '../run/steps';
import type { CutoverTracker } from './tracker';

/** The pause between two looks is a fifth of the wait so far, within these bounds. */
const [SHORTEST_PAUSE_MS, LONGEST_PAUSE_MS] = [500, 60_000];
/** A dead writer's lease outlasts `lease` by less than this. */
const LEASE_MARGIN_MS = 5000;

/** The keys of a phase's finished stages, and those of the work inside its present stage. */
const STAGES = 'stage/';
const WITHIN_STAGE = ['work/', 'export/', 'import/', 'verify/'];

/** A check has found what keeps a gate shut. Nothing is broken. */
export class GateNotMet extends Error {}

/** The moves that the runbook is written in. */
export class CutoverRun {
  readonly run: JobRun;

  private constructor(
    readonly board: CutoverTracker,
    readonly state: StartedState,
  ) {
    this.run = board.run;
  }

  static async open(board: CutoverTracker, job: CutoverJob): Promise<CutoverRun> {
    if (!hasStarted(board.state)) await board.poll();
    if (hasStarted(board.state)) return new CutoverRun(board, board.state);
    throw new RefusedError(`The cutover ${job.name} has not started.`);
  }

  get lacksIndexes(): boolean {
    return Boolean(this.state.standing.schema?.indexes?.missing.length);
  }

  /** Does the work once in each pass through a phase. The keys that the work uses are then free for the next stage. */
  async stage(name: string, work: () => Promise<unknown>): Promise<void> {
    const workAndForget = async (): Promise<void> => {
      await work();
      for (const prefix of WITHIN_STAGE) this.run.forget(prefix);
    };
    await this.run.once(`${STAGES}${name}`, workAndForget, name);
  }

  /** Makes the phase start from its top. What is finished stays so in staging. */
  restartPhase(): void {
    for (const prefix of [STAGES, ...WITHIN_STAGE]) this.run.forget(prefix);
    this.board.update({ hasPassed: false, isAtApproval: false });
  }

  async saveProgress(changes: CutoverProgress): Promise<void> {
    const { job, standing, evidence } = this.state;
    const input = { job, generation: standing.generation, revision: evidence.revision ?? 0, changes };
    this.board.update({ evidence: await step('noteEvidence', input) });
  }

  /** Keeps looking at Cassandra until something holds, through any outage. `msLeft` tells when it will, if known. */
  async pollUntil(holds: () => boolean, msLeft = (): number => LONGEST_PAUSE_MS): Promise<void> {
    const began = Date.now();
    const { problem } = this.state;
    for (;;) {
      try {
        await this.board.poll();
        this.board.update({ problem });
      } catch (error) {
        if (CancellationScope.current().consideredCancelled) throw error;
        this.board.update({ problem: messageOf(error) });
      }
      const pause = Math.min((Date.now() - began) / 5, msLeft(), LONGEST_PAUSE_MS);
      const label = { summary: this.run.state.step.name };
      if (holds() || (await condition(holds, Math.max(Math.ceil(pause), SHORTEST_PAUSE_MS), label))) return;
      await this.run.continueIfLong();
    }
  }

  waitForWriters(): Promise<void> {
    const isConfirmed = ({ unconfirmed, confirmedAt } = this.state.standing): boolean =>
      !unconfirmed && confirmedAt !== undefined;
    return this.stage('wait for the writers', () => this.pollUntil(isConfirmed));
  }

  soak(endsEarly = (): boolean => false): Promise<void> {
    const msLeft = (): number => (soakEnd(this.state) ?? Number.POSITIVE_INFINITY) - this.state.standing.readAt;
    return this.stage('soak', () => this.pollUntil(() => msLeft() <= 0 || endsEarly(), msLeft));
  }

  waitForApproval(endsEarly = (): boolean => false): Promise<void> {
    return this.stage('wait for approval', async () => {
      this.board.update({ isAtApproval: true, setbacks: 0, problem: undefined });
      await this.pollUntil(() => this.board.pending?.kind === 'approve' || endsEarly() || this.lacksIndexes);
      this.board.update({ isAtApproval: false });
      if (this.lacksIndexes) throw new GateNotMet('the old table has an index that the new one lacks');
    });
  }

  enterNextPhase(): Promise<void> {
    return this.stage('change the phase', () => this.#move(false, () => unmetGates(this.state)));
  }

  /** It is no stage, since a pause must not hold it up. */
  async rollBack(): Promise<void> {
    await this.#move(true, () => this.state.standing.behind);
    delete this.run.state.verified;
  }

  async #move(back: boolean, obstacle: () => string | undefined): Promise<void> {
    const { job, standing } = this.state;
    const deadline = Date.now() + job.leaseMs + LEASE_MARGIN_MS;
    await this.pollUntil(() => !obstacle() || Date.now() > deadline);
    if (obstacle())
      throw new RefusedError(`The cutover ${job.name} cannot leave ${standing.phase} yet: ${obstacle()}.`);
    const { passed } = this.state;
    if (!back && passed && Date.now() - passed.at > job.leaseMs + MAX_CHECK_AGE_MS)
      throw new GateNotMet('the job stood still after its last check, which is therefore repeated');
    await step('movePhase', { job, step: standing.step, back, seenAt: this.state.standing.readAt });
    await this.pollUntil(() => this.state.standing.step !== standing.step);
  }
}
