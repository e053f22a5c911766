/** What a cutover stores in Cassandra for its writers. The dual writer loads this file, so it imports little. */

import { type CqlColumn, isKeyColumn, type TableSchema } from '../cql/table-schema';
import { type DeriveRule, deriveInputs } from '../job/derive-rule';

/** The version of the control tables and all that they hold. docs/internals/cutover-protocol.md describes it. */
export const CONTROL_FORMAT = 1;

/** Counts the additions to the format that earlier writers can ignore. */
export const MINOR_FORMAT = 1;

export interface NewColumn extends CqlColumn {
  /** Where it is absent, the column is the old one of the same name. */
  readonly derive?: DeriveRule;
}

export interface CutoverDefinition {
  readonly name: string;
  /** A hash of the job without its tuning. It is the suffix of the names of the cutover's own control tables. */
  readonly id: string;
  readonly from: TableSchema;
  readonly to: TableSchema & { readonly columns: readonly NewColumn[] };
  /**
   * `partitions`: the old key gives the new one, and a slice of an old partition is a slice of each of its new ones.
   * `rows`: any other change. Rows are found through an index, and writers lock each row.
   */
  readonly strategy: 'partitions' | 'rows';
  /** Whether each new partition must belong to one old partition, though the keys alone do not ensure it. */
  readonly exclusive: boolean;
  /**
   * From 1 on, `cassferry_writers` exists, and the coordinator uses the shared tables at EACH_QUORUM, so that a writer
   * may use them at LOCAL_QUORUM. Release 0.1.0 leaves it out.
   */
  readonly minorFormat?: number;
}

/** The old columns that a new column is made from. */
export function sourcesOf(column: NewColumn): readonly string[] {
  return column.derive ? deriveInputs(column.derive) : [column.name];
}

/** The old table's regular columns that the new key depends on. A change to one of them moves the row. */
export function movingColumns({ from, to }: Pick<CutoverDefinition, 'from' | 'to'>): CqlColumn[] {
  const sources = to.columns.filter(isKeyColumn).flatMap(sourcesOf);
  return from.columns.filter((column) => !isKeyColumn(column) && sources.includes(column.name));
}
