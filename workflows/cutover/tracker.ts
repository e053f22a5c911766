import { patched } from '@temporalio/workflow';
import { statusOf } from '../../model/cutover/build-status';
import type { ClusterState } from '../../model/cutover/cluster-state';
import type { CopyConsistency } from '../../model/cutover/job';
import type { CutoverRequest, CutoverState, CutoverStatus } from '../../model/cutover/status';
import type { JobRun } from '../run/job-run';
import { step } from '../run/steps';
import { nextActionText, stateText } from './details';
import { RequestHistory } from './request-history';

/** A cutover's state, which the runbook and the update handlers share. Each change reaches the memo and the UI. */
export class CutoverTracker {
  readonly state: CutoverState;
  readonly history: RequestHistory;
  /** The last status that was put in the memo, as JSON. */
  #published: string | undefined;

  constructor(readonly run: JobRun) {
    this.state = run.variable('cutover/state', { evidence: {}, setbacks: 0 });
    this.history = new RequestHistory(this.state, () => this.update());
    // The memo may hold this status in an earlier release's words. That must not count as a change on replay.
    this.#published = run.memo.cutover && JSON.stringify(this.status);
  }

  get status(): CutoverStatus {
    return statusOf(this.state);
  }

  get pending(): CutoverRequest | undefined {
    return this.state.request?.outcome === 'pending' ? this.state.request : undefined;
  }

  update(changes: Partial<CutoverState> = {}): void {
    Object.assign(this.state, changes);
    const { status } = this;
    const json = JSON.stringify(status);
    if (json !== this.#published) this.run.updateMemo({ cutover: status });
    this.#published = json;
    this.run.view.section = stateText(status);
    this.run.showNext(nextActionText(status, this.state.job));
  }

  /** The phase's verification, or its scan of the old table, has found no difference. */
  markPassed(level?: CopyConsistency['read']): void {
    const passed = patched('time-of-last-check') ? { at: Date.now(), level } : undefined;
    this.update({ hasPassed: true, passed, finding: undefined, differingKeys: undefined });
  }

  /** Ends the pending request, if there is one. With a reason it is refused. */
  finishRequest(reason?: string): void {
    const { pending } = this;
    if (pending) {
      const differingKeys = pending.kind === 'approve' ? this.state.differingKeys : undefined;
      const ending = reason === undefined ? { outcome: 'done' } : { outcome: 'refused', reason, differingKeys };
      Object.assign(pending, ending);
      this.history.end(pending);
    }
    this.update();
  }

  async poll(): Promise<void> {
    const { job } = this.state;
    if (job) this.#apply(await step('lookAtCutover', { job }));
    this.history.save();
  }

  #apply(cluster: ClusterState): void {
    const known = this.state.standing;
    // The results of an operator's poll and of the runbook's may arrive out of order.
    if (known && cluster.readAt < known.readAt) return;
    this.state.standing = cluster;
    if (cluster.generation !== known?.generation) this.state.evidence = {};
    if (cluster.step !== known?.step) Object.assign(this.state, NEW_PHASE);
    // What was copied and verified before a return to old-only is gone.
    if (cluster.phase === 'old-only') Object.assign(this.run.state, { tables: [], verified: undefined });
    const { pending } = this;
    if (!pending || pending.step === cluster.step) this.update();
    else if (pending.phase === cluster.phase) this.finishRequest();
    else this.finishRequest(`The cutover has moved to ${cluster.phase} since the request.`);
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
