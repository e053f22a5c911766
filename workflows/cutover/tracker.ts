import { patched } from '@temporalio/workflow';
import { statusOf } from '../../model/cutover/build-status';
import type { ClusterState } from '../../model/cutover/cluster-state';
import type { CopyConsistency } from '../../model/cutover/job';
import type { CutoverRequest, CutoverState, CutoverStatus } from '../../model/cutover/status';
import type { JobRun } from '../run/job-run';
import { step } from '../run/steps';
import { nextStepText, stateText } from './details';
import { RequestHistory } from './request-history';

/** A cutover's state, which the narrative and the handlers share. Each change reaches the memo and the UI. */
export class CutoverTracker {
  readonly state: CutoverState;
  readonly history: RequestHistory;

  constructor(readonly run: JobRun) {
    this.state = run.variable('cutover/state', { evidence: {}, setbacks: 0 });
    this.history = new RequestHistory(this.state, () => this.update({}));
  }

  get status(): CutoverStatus {
    return statusOf(this.state);
  }

  get pending(): CutoverRequest | undefined {
    return this.state.request?.outcome === 'pending' ? this.state.request : undefined;
  }

  update(changes: Partial<CutoverState>): void {
    Object.assign(this.state, changes);
    const { status } = this;
    this.run.updateMemo({ cutover: status });
    this.run.showNext(nextStepText(status, this.state.job));
    this.run.showSection(stateText(status));
  }

  /** The phase's verification, or its scan of the old table, has found nothing. */
  markPassed(level?: CopyConsistency['read']): void {
    const passed = patched('time-of-last-check') ? { at: Date.now(), level } : undefined;
    this.update({ hasPassed: true, passed, finding: undefined, differingKeys: undefined });
  }

  /** Ends the pending request, if there is one. With a reason it is refused. */
  finishRequest(reason?: string): void {
    const { pending } = this;
    if (pending) {
      const differingKeys = pending.kind === 'approve' ? this.state.differingKeys : undefined;
      Object.assign(
        pending,
        reason === undefined ? { outcome: 'done' } : { outcome: 'refused', reason, differingKeys },
      );
      this.history.end(pending);
    }
    this.update({});
  }

  async poll(): Promise<void> {
    const { job } = this.state;
    if (job) this.#learn(await step('lookAtCutover', { job }));
    this.history.save();
  }

  #learn(standing: ClusterState): void {
    const known = this.state.standing;
    // An operator's look and the narrative's may overtake each other.
    if (known && standing.readAt < known.readAt) return;
    this.state.standing = standing;
    if (standing.generation !== known?.generation) this.state.evidence = {};
    if (standing.step !== known?.step) Object.assign(this.state, NEW_PHASE);
    // What was copied and verified before a return to old-only is gone.
    if (standing.phase === 'old-only') Object.assign(this.run.state, { tables: [], verified: undefined });
    const { pending } = this;
    if (!pending || pending.step === standing.step) this.update({});
    else
      this.finishRequest(
        pending.phase === standing.phase ? undefined : `The cutover has gone to ${standing.phase} meanwhile.`,
      );
  }
}

const NEW_PHASE: Partial<CutoverState> = {
  hasPassed: false,
  passed: undefined,
  isAtApproval: false,
  finding: undefined,
  differingKeys: undefined,
  problem: undefined,
  setbacks: 0,
  retryAt: undefined,
};
