import type { DataSet } from '../data/data-sets';
import type { Figures } from '../measure/timed';
import type { Bench } from '../services/bench';

export interface Contender {
  readonly name: string;
  /** Too slow to run unless `--only` names it. */
  readonly onRequest?: boolean;
  /** Sets up, times one run, and fails unless its rows are right. */
  run(bench: Bench): Promise<Figures>;
}

/** Multiples of another rate: by default that of the leg's fastest peer. */
export interface Goal {
  readonly against?: { readonly leg?: string; readonly contender: string };
  readonly must?: number;
  readonly aim?: number;
}

interface AnyLeg {
  readonly name: string;
  /** Runs only when `--legs` names it. */
  readonly onRequest?: boolean;
  /** Fills the cache with the data that the leg reads. */
  generate(): Promise<unknown>;
}

/** Contenders that take turns at one task. */
export interface Comparison extends AnyLeg {
  readonly set: DataSet;
  readonly subject: Contender;
  readonly peers: readonly Contender[];
  readonly goal: Goal;
  /** Leaves the services at rest for the next leg. */
  finish?(bench: Bench): Promise<unknown>;
}

/** A measurement that has a table of its own, which it gives as lines of Markdown. */
export interface Measurement extends AnyLeg {
  run(bench: Bench, record: (figures: object) => void): Promise<string[]>;
}

export type Leg = Comparison | Measurement;

/** Turns a full-size count of rows into the one that was asked for. */
export type Sized = (rows: number) => number;
