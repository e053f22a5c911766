import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import type { Cells, Key, Operation, Slice } from '../../../connectors/cassandra/cql/operation';
import type { Journal } from './journal';
import type { KeyChange } from './key-change';
import type { PartitionMap } from './partition-map';
import type { WriteContext } from './write-context';

/** What both strategies work with. */
export interface MirrorParts {
  readonly session: DriverSession;
  readonly keys: KeyChange;
  readonly map: PartitionMap;
  readonly journal: Journal;
}

export interface KeyOnlyCheck {
  /** Whether the backfill may yet bring the row. */
  readonly mayArrive: boolean;
  /** Gives the server's time in milliseconds. It throws unless both tables are still written. */
  confirmPhase(): Promise<number>;
}

/** A way to keep the new table in step with calls that name the old table's key. */
export interface Strategy {
  apply(operation: Operation, attempt: WriteContext): Promise<void>;
  /** Carries out an operation that the journal holds. It may run any number of times. */
  finish(operation: Operation, attempt: WriteContext): Promise<void>;
  /** The new table's rows in the old order, without statics or dropped columns. */
  select(slice: Slice, limit: number | undefined): Promise<Cells[]>;
  /** Adds or deletes a row with no cells, so that the new table has it if the old one does. True if it did either. */
  syncKeyOnlyRow(oldKey: Key, check: KeyOnlyCheck): Promise<boolean>;
}
