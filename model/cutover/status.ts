/** What a cutover's workflow knows, and what it tells its clients. */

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
  /** The step that the cutover was in. It applies to no other. */
  readonly step: string;
  outcome: 'pending' | 'done' | 'refused';
  /** Why it was refused. The sender's own reason is in the history. */
  reason?: string;
  differingKeys?: DifferingKeys | undefined;
}

/**
 * It changes only when there is news, so that it can live in the memo, where no worker is needed to read it. Each change
 * is a command in the history: a state that an earlier release could reach must give just the status that it gave then.
 */
export interface CutoverStatus {
  /** Null until the workflow has read it. */
  readonly phase: Phase | null;
  /** Whether an approval of `nextPhase` is all that is lacking. */
  readonly awaitingApproval: boolean;
  readonly nextPhase?: Phase | undefined;
  readonly gates: readonly Gate[];
  readonly writers: readonly WriterSummary[];
  /** What happens next, or what the operator should do. */
  readonly next: string;
  /** Whether it goes no further until an operator has put something right. */
  readonly isBlocked: boolean;
  readonly soakEndsAt?: string | undefined;
  /** Why a step failed. It is tried again. */
  readonly problem?: string | undefined;
  readonly request?: CutoverRequest | undefined;
  /** Where the old table's rows are kept. */
  readonly archive?: string | undefined;
  /** The cleanup commands that are left to the operator. */
  readonly commands?: readonly string[] | undefined;
  /** What shuts no gate, and should be known before the next approval. */
  readonly warnings?: readonly string[] | undefined;
  /** The latest approvals, confirmations and rollbacks, oldest first. */
  readonly history?: readonly HistoryEntry[] | undefined;
  /** Set while the verification's gate is shut by rows that differed. */
  readonly differingKeys?: DifferingKeys | undefined;
}

/** Plain JSON, which outlives continue-as-new. */
export interface CutoverState {
  job?: CutoverJob;
  /** Set while the first analysis runs and the tables are created. */
  isStarting?: boolean;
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
  /** How often the phase's work has had to start again, and when it next does, by the workflow's clock. */
  setbacks: number;
  retryAt?: number | undefined;
  /** Whether the phase's work has come as far as its approval. */
  isAtApproval?: boolean;
  request?: CutoverRequest;
  history?: readonly HistoryEntry[];
  /** The entries that staging lacks, by ID, each with the update that brought it. */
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
