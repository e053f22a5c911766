/** The state of a cutover's workflow, and the status that it reports to clients. */

import type { ClusterState, WriterSummary } from './cluster-state';
import type { DifferingKeys } from './differences';
import type { HistoryEntry, RequestKind, UpdateRef } from './history';
import type { CopyConsistency, CutoverJob } from './job';
import type { Phase } from './phases';
import type { CutoverProgress } from './saved-progress';

export const CUTOVER_MESSAGES = {
  gates: 'gates',
  recheck: 'recheck',
  approve: 'approve',
  confirm: 'confirm',
  rollback: 'rollback',
} as const;

export interface Gate {
  readonly name: string;
  readonly met: boolean;
  readonly reason: string;
}

/** Something that an operator has asked for. The latest is kept, with its outcome. */
export interface CutoverRequest {
  readonly id: string;
  readonly kind: RequestKind;
  /** The phase that it leads to, or confirms. */
  readonly phase: Phase;
  /** The ID of the latest phase change when it was sent. It is not valid after another. */
  readonly step: string;
  outcome: 'pending' | 'done' | 'refused';
  /** Why it was refused. The sender's own reason is in the history. */
  reason?: string;
  differingKeys?: DifferingKeys | undefined;
}

/**
 * It is kept in the memo, where no worker is needed to read it. Each change is a command in the history, so two states
 * that an earlier release could reach must give equal statuses exactly if they did then. Only the words may differ.
 */
export interface CutoverStatus {
  /** Null until the workflow has read it. */
  readonly phase: Phase | null;
  /** Whether an approval of `nextPhase` is all that is still needed. */
  readonly awaitingApproval: boolean;
  readonly nextPhase?: Phase | undefined;
  readonly gates: readonly Gate[];
  readonly writers: readonly WriterSummary[];
  /** What happens next, or what the operator should do. */
  readonly next: string;
  /** Whether it cannot continue until an operator has fixed something. */
  readonly isBlocked: boolean;
  readonly soakEndsAt?: string | undefined;
  /** Why a step failed. It is retried. */
  readonly problem?: string | undefined;
  readonly request?: CutoverRequest | undefined;
  /** Where the old table's rows are kept. */
  readonly archive?: string | undefined;
  /** The cleanup commands that the operator must run. */
  readonly commands?: readonly string[] | undefined;
  /** What fails no gate, but should be known before the next approval. */
  readonly warnings?: readonly string[] | undefined;
  /** The latest approvals, confirmations and rollbacks, oldest first. */
  readonly history?: readonly HistoryEntry[] | undefined;
  /** Set while the verification's gate is not met because rows differed. */
  readonly differingKeys?: DifferingKeys | undefined;
}

/** Plain JSON that is carried across continue-as-new, so its keys keep their spelling. */
export interface CutoverState {
  job?: CutoverJob;
  /** Set while the first analysis runs and the tables are created. */
  isStarting?: boolean;
  /** The result of the latest poll. */
  standing?: ClusterState;
  evidence: CutoverProgress;
  /** Whether the phase's verification, or its scan of the old table, has passed. */
  hasPassed?: boolean;
  /** When it did, by the workflow's clock, and at which level a verification read. */
  passed?: { readonly at: number; readonly level?: CopyConsistency['read'] | undefined } | undefined;
  /** Why it last did not. */
  finding?: string | undefined;
  differingKeys?: DifferingKeys | undefined;
  problem?: string | undefined;
  /** How many times in a row the phase has failed, and when it is retried, by the workflow's clock. */
  setbacks: number;
  retryAt?: number | undefined;
  /** Whether the phase is waiting for its approval. */
  isAtApproval?: boolean;
  request?: CutoverRequest;
  history?: readonly HistoryEntry[];
  /** The history entries that are not in staging yet, by ID, each with the update that carried it. */
  unsaved?: Record<string, { readonly update?: UpdateRef | undefined }>;
}

/** The state once the cutover exists in Cassandra. */
export interface StartedState extends CutoverState {
  job: CutoverJob;
  standing: ClusterState;
}

export function hasStarted(state: CutoverState): state is StartedState {
  return state.job !== undefined && state.standing !== undefined;
}

export const UNKNOWN_STATUS: CutoverStatus = {
  phase: null,
  awaitingApproval: false,
  gates: [],
  writers: [],
  next: 'The job is being checked, and its phase read from Cassandra.',
  isBlocked: false,
};
