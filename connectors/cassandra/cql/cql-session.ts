import type { Consistency } from '../../../model/job/schema';
import type { Cell } from '../../../model/values/elements';
import type { Statement } from './statements';

export type ConsistencyLevel = Consistency | 'ANY';

/** The protocol's codes, which are also the driver's `types.consistencies`. */
export const CONSISTENCY_CODES: Readonly<Record<ConsistencyLevel, number>> = {
  ANY: 0,
  ONE: 1,
  TWO: 2,
  THREE: 3,
  QUORUM: 4,
  ALL: 5,
  LOCAL_QUORUM: 6,
  EACH_QUORUM: 7,
  LOCAL_ONE: 10,
};

export interface ExecuteOptions {
  /** Whether the statement may safely be sent twice. The default is true. */
  readonly isIdempotent?: boolean;
  readonly pageRows?: number | undefined;
  readonly pagingState?: Buffer | undefined;
}

/** An empty page may still be followed by more. */
export interface RowPage {
  readonly rows: Cell[][];
  readonly pagingState: Buffer | undefined;
}

export interface CasResult {
  readonly applied: boolean;
  /** The present values of the columns, where the condition did not hold. */
  readonly found: ReadonlyMap<string, Cell>;
}

/**
 * Runs prepared statements at one consistency level, and returns values as CQL bytes. Only blob and text columns may
 * be read, since the driver decodes all others: `selectPages` casts to blob. A server's error has its number in `code`.
 */
export interface CqlSession {
  readonly consistency: ConsistencyLevel;
  readonly hasSeveralDatacenters: boolean;
  /** The same connections at another level. */
  withConsistency(level: ConsistencyLevel): CqlSession;
  execute(statement: Statement, options?: ExecuteOptions): Promise<RowPage>;
  /** Runs a logged batch. */
  batch(statements: readonly Statement[], options: { readonly isIdempotent: boolean }): Promise<void>;
  /** Runs a lightweight transaction, by default at LOCAL_SERIAL if `consistency` is local, and else at SERIAL. */
  compareAndSet(statement: Statement): Promise<CasResult>;
}
