import { cqlTable } from '../../model/cql-names';
import { statusOf } from '../../model/cutover/describe';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverRequest, CutoverState, CutoverStatus } from '../../model/cutover/status';
import type { Standing } from '../../model/cutover/steps';
import type { JobRun } from '../run/job-run';
import { plainText } from '../run/markdown';
import { step } from '../run/steps';

const SHOWN_CHARACTERS = 1000;

/** A cutover's state, which the narrative and the handlers share. Each change reaches the memo and the UI. */
export class StatusBoard {
  readonly state: CutoverState;

  constructor(readonly run: JobRun) {
    this.state = run.variable<CutoverState>('cutover/state', { evidence: {}, setbacks: 0 });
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
    this.run.remember({ cutover: status });
    this.run.announce(detailsOf(status, this.state.job));
  }

  /** Ends the pending request, if there is one. With a reason it is refused. */
  answer(reason?: string): void {
    const { pending } = this;
    if (pending) Object.assign(pending, reason === undefined ? { outcome: 'done' } : { outcome: 'refused', reason });
    this.update({});
  }

  async look(): Promise<void> {
    const { job } = this.state;
    if (job) this.#learn(await step('lookAtCutover', { job }));
  }

  #learn(standing: Standing): void {
    const known = this.state.standing;
    // An operator's look and the narrative's may overtake each other.
    if (known && standing.readAt < known.readAt) return;
    this.state.standing = standing;
    if (standing.generation !== known?.generation) this.state.evidence = {};
    if (standing.step !== known?.step) Object.assign(this.state, NEW_PHASE);
    const { pending } = this;
    if (!pending || pending.step === standing.step) this.update({});
    else
      this.answer(
        pending.phase === standing.phase ? undefined : `The cutover has gone to ${standing.phase} meanwhile.`,
      );
  }
}

const NEW_PHASE: Partial<CutoverState> = {
  hasPassed: false,
  isAtApproval: false,
  finding: undefined,
  problem: undefined,
  setbacks: 0,
  retryAt: undefined,
};

function detailsOf(status: CutoverStatus, job: CutoverJob | undefined): string {
  const { phase, next, nextPhase, awaitingApproval, gates, problem, request, commands = [] } = status;
  const approval = { phase: nextPhase, drop: job && nextPhase === 'retired' ? cqlTable(job.from) : undefined };
  const text = (words: string): string => plainText(words, SHOWN_CHARACTERS);
  const gateLines = gates.map(
    ({ name, met, reason }) => `- \`${name}\` is ${met ? 'met' : '**not met**'}: ${text(reason)}`,
  );
  return [
    text(next),
    awaitingApproval && `Or, under More Actions, send the update \`approve\` with \`${JSON.stringify(approval)}\``,
    phase && `Phase: **${phase}**${gates.length > 0 ? '. Its gates:' : ''}`,
    gateLines.join('\n'),
    problem && `A step failed: ${text(problem)}`,
    request?.reason && `The last \`${request.kind}\` was refused: ${text(request.reason)}`,
    commands.map((command) => `- ${text(command)}`).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}
