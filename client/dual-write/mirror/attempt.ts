import { type Phase, writesOld } from '../../../model/cutover/phases';

/** One try at carrying out an operation. */
export interface Attempt {
  readonly phase: Phase;
  /** What earlier tries did: nothing, any part of it, or all of it in the old table alone. */
  readonly history: 'none' | 'unknown' | 'in-old';
  /** Whether the phase can still be trusted. */
  held(): boolean;
}

export function needsOldWrite({ phase, history }: Attempt): boolean {
  return writesOld(phase) && history !== 'in-old';
}

/** An attempt stopped before acting on what it read under a lapsed lease. The writer starts another. */
export class LeaseLapsed extends Error {
  override readonly name = 'LeaseLapsed';
}
