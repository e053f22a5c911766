import { type Phase, writesOld } from '../../../model/cutover/phases';
import type { Warn } from '../control/warnings';

/** One try at carrying out an operation. */
export interface WriteContext {
  readonly phase: Phase;
  /** What earlier tries did: nothing, any part of it, or all of it in the old table alone. */
  readonly alreadyWritten: 'none' | 'unknown' | 'in-old';
  /** Whether the phase and the tables' columns can still be trusted. */
  isValid(): boolean;
  /** Reads the new table's columns again. If they have changed, the attempt is no longer held. */
  refreshColumns?(): Promise<unknown>;
  warn?: Warn;
}

export function needsOldWrite({ phase, alreadyWritten }: WriteContext): boolean {
  return writesOld(phase) && alreadyWritten !== 'in-old';
}

/** An attempt stopped before acting on what it read under a lapsed lease. The writer starts another. */
export class LeaseExpired extends Error {
  override readonly name = 'LeaseLapsed';
}

/** A write reached the old table while the phase changed, and the new table cannot take it. */
export class UnmirroredWriteError extends Error {
  override readonly name = 'UnmirroredWriteError';
}
