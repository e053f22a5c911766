import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import type { Cells, Key, Operation, Slice } from '../../../connectors/cassandra/cql/operation';
import { type Phase, writesOld } from '../../../model/cutover/phases';
import type { Warn } from '../control/warnings';
import type { Journal } from './journal';
import type { KeyChange } from './key-change';
import type { PartitionMap } from './partition-map';

/** What both strategies work with. */
export interface MirrorParts {
  readonly session: CqlSession;
  readonly keys: KeyChange;
  readonly map: PartitionMap;
  readonly journal: Journal;
}

/** The conditions under which an operation is applied. A write that is repeated gets a new context. */
export interface WriteContext {
  readonly phase: Phase;
  /** What earlier tries wrote: nothing, any part of it, or all of it in the old table alone. */
  readonly alreadyWritten: 'none' | 'unknown' | 'in-old';
  /** Whether the phase and the tables' columns are still known to be current. */
  isValid(): boolean;
  /** Reads the new table's columns again. If they have changed, the context becomes invalid. */
  refreshColumns?(): Promise<unknown>;
  warn?: Warn;
}

export function needsOldWrite({ phase, alreadyWritten }: WriteContext): boolean {
  return writesOld(phase) && alreadyWritten !== 'in-old';
}

/** A write stopped before acting on what it read under an expired lease. The writer repeats it. */
export class LeaseExpired extends Error {
  override readonly name = 'LeaseExpired';
}

export interface KeyOnlyCheck {
  /** Whether the backfill may still copy the row. */
  readonly isBackfilling: boolean;
  /** Gives the server's time in milliseconds. It throws unless both tables are still written. */
  confirmPhase(): Promise<number>;
}

/** Applies to the new table the reads and writes that name the old table's key. */
export interface Strategy {
  apply(operation: Operation, context: WriteContext): Promise<void>;
  /** Applies an operation that is in the journal. It may run any number of times. */
  finish(operation: Operation, context: WriteContext): Promise<void>;
  /** The new table's rows in the old order, without statics or dropped columns. */
  select(slice: Slice, limit: number | undefined): Promise<Cells[]>;
  /** Adds or deletes a row with no cells, so that the new table has it if the old one does. True if it did either. */
  syncKeyOnlyRow(oldKey: Key, check: KeyOnlyCheck): Promise<boolean>;
}
