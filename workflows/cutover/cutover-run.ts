import { condition } from '@temporalio/workflow';
import type { ClusterState } from '../../model/cutover/cluster-state';
import { soakEnd, unmetGates } from '../../model/cutover/gates';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverProgress } from '../../model/cutover/saved-progress';
import { hasStarted, type StartedState } from '../../model/cutover/status';
import { messageOf, RefusedError } from '../../model/errors/errors';
import { MAX_CHECK_AGE_MS } from '../../model/workflow/cutover-steps';
import { isCancelled } from '../run/failures';
import type { JobRun } from '../run/job-run';
import { step } from '../run/steps';
import type { CutoverTracker } from './tracker';

/** The delay between two polls is a fifth of the wait so far, within these bounds. */
const [MIN_POLL_MS, MAX_POLL_MS] = [500, 60_000];
/** A dead writer's lease outlasts `lease` by less than this. */
const LEASE_MARGIN_MS = 5000;

/** The key prefixes of a phase's finished stages, and of the work inside its current stage. */
const STAGES = 'stage/';
const WITHIN_STAGE = ['work/', 'export/', 'import/', 'verify/'];

/**
 * A check has failed, so the phase restarts. The message is carried across continue-as-new and compared with the next
 * one: rewording one that can repeat adds a memo update, which stops the replay of a running cutover.
 */
export class GateNotMet extends Error {}

/** The operations that the runbook is written with. */
export class CutoverRun {
  readonly run: JobRun;

  private constructor(
    readonly tracker: CutoverTracker,
    readonly state: StartedState,
  ) {
    this.run = tracker.run;
  }

  static async open(tracker: CutoverTracker, job: CutoverJob): Promise<CutoverRun> {
    if (!hasStarted(tracker.state)) await tracker.poll();
    if (hasStarted(tracker.state)) return new CutoverRun(tracker, tracker.state);
    throw new RefusedError(`The cutover ${job.name} has not started.`);
  }

  get job(): CutoverJob {
    return this.state.job;
  }

  get cluster(): ClusterState {
    return this.state.standing;
  }

  get progress(): CutoverProgress {
    return this.state.evidence;
  }

  get lacksIndexes(): boolean {
    return Boolean(this.cluster.schema?.indexes?.missing.length);
  }

  /** Does the work once until the phase restarts, and then frees the keys that it used. `name` is stored. */
  async stage(name: string, work: () => Promise<unknown>): Promise<void> {
    const workAndForget = async (): Promise<void> => {
      await work();
      for (const prefix of WITHIN_STAGE) this.run.forget(prefix);
    };
    await this.run.once(`${STAGES}${name}`, workAndForget, name);
  }

  /** Makes every stage of the phase run again. The progress in staging is kept. */
  restartPhase(): void {
    for (const prefix of [STAGES, ...WITHIN_STAGE]) this.run.forget(prefix);
    this.tracker.update({ hasPassed: false, isAtApproval: false });
  }

  async saveProgress(changes: CutoverProgress): Promise<void> {
    const input = {
      job: this.job,
      generation: this.cluster.generation,
      revision: this.progress.revision ?? 0,
      changes,
    };
    this.tracker.update({ evidence: await step('noteEvidence', input) });
  }

  /** Polls Cassandra until `isDone`, through any outage. `msLeft` tells when that will be, if known. */
  async pollUntil(isDone: () => boolean, msLeft = (): number => MAX_POLL_MS): Promise<void> {
    const began = Date.now();
    const { problem } = this.state;
    for (;;) {
      try {
        await this.tracker.poll();
        this.tracker.update({ problem });
      } catch (error) {
        if (isCancelled()) throw error;
        this.tracker.update({ problem: messageOf(error) });
      }
      const delay = Math.min((Date.now() - began) / 5, msLeft(), MAX_POLL_MS);
      const label = { summary: this.run.state.step.name };
      if (isDone() || (await condition(isDone, Math.max(Math.ceil(delay), MIN_POLL_MS), label))) return;
      await this.run.continueIfLong();
    }
  }

  waitForWriters(): Promise<void> {
    const isConfirmed = (): boolean => !this.cluster.unconfirmed && this.cluster.confirmedAt !== undefined;
    return this.stage('wait for the writers', () => this.pollUntil(isConfirmed));
  }

  soak(endsEarly = (): boolean => false): Promise<void> {
    const msLeft = (): number => (soakEnd(this.state) ?? Number.POSITIVE_INFINITY) - this.cluster.readAt;
    return this.stage('soak', () => this.pollUntil(() => msLeft() <= 0 || endsEarly(), msLeft));
  }

  waitForApproval(endsEarly = (): boolean => false): Promise<void> {
    return this.stage('wait for approval', async () => {
      this.tracker.update({ isAtApproval: true, setbacks: 0, problem: undefined });
      await this.pollUntil(() => this.tracker.pending?.kind === 'approve' || endsEarly() || this.lacksIndexes);
      this.tracker.update({ isAtApproval: false });
      if (this.lacksIndexes) throw new GateNotMet('the old table has an index that the new one lacks');
    });
  }

  enterNextPhase(): Promise<void> {
    return this.stage('change the phase', () => this.#changePhase(false, () => unmetGates(this.state)));
  }

  /** Not a stage, since a pause must not delay it. */
  async rollBack(): Promise<void> {
    await this.#changePhase(true, () => this.cluster.behind);
    delete this.run.state.verified;
  }

  async #changePhase(back: boolean, blocker: () => string | undefined): Promise<void> {
    const { job, cluster } = this;
    const deadline = Date.now() + job.leaseMs + LEASE_MARGIN_MS;
    await this.pollUntil(() => !blocker() || Date.now() > deadline);
    if (blocker()) throw new RefusedError(`The cutover ${job.name} cannot leave ${cluster.phase} yet: ${blocker()}.`);
    const { passed } = this.state;
    if (!back && passed && Date.now() - passed.at > job.leaseMs + MAX_CHECK_AGE_MS)
      throw new GateNotMet('its last check is too old, and is being repeated');
    await step('movePhase', { job, step: cluster.step, back, seenAt: this.cluster.readAt });
    await this.pollUntil(() => this.cluster.step !== cluster.step);
  }
}
