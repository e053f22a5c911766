/** Who asked a cutover for what, when and why. */
import type { Phase } from './phases';

export type RequestKind = 'approve' | 'confirm' | 'rollback';

/** What the sender of a request may say about it. */
export interface RequestNote {
  readonly reason?: string | undefined;
  /** By default, the identity of the Temporal client that sent it. */
  readonly by?: string | undefined;
}

export interface HistoryEntry extends RequestNote {
  readonly id: string;
  readonly kind: RequestKind;
  /** The phase that the cutover was in. */
  readonly from: Phase;
  /** The phase that the request leads to, or confirms. */
  readonly phase: Phase;
  /** In ISO 8601. */
  readonly at: string;
  /** `unknown`: the workflow was lost before the request finished. */
  readonly outcome: 'pending' | 'unknown' | 'done' | 'refused';
  readonly refusal?: string | undefined;
  /** The table that the request permits to truncate, or to drop. */
  readonly empties?: string | undefined;
  readonly drops?: string | undefined;
}

/** The Temporal update that carried a request. */
export interface UpdateRef {
  readonly runId: string;
  readonly updateId: string;
}

/** How many of the latest entries a status holds. Staging holds them all. */
export const HISTORY_IN_STATUS = 20;

export function requestText({ kind, from, phase, empties, drops }: HistoryEntry): string {
  if (kind === 'rollback') return `rollback from ${from} to ${phase}${empties ? `, which empties ${empties}` : ''}`;
  return `${kind} ${phase}${drops ? `, which drops ${drops}` : ''}`;
}

export function outcomeText({ outcome, refusal }: HistoryEntry): string {
  return refusal === undefined ? outcome : `${outcome}: ${refusal}`;
}
