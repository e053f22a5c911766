/** What `describe` finds out about a table or query, and the SQL that splitting and reading build from it. */

/** Something that rows can be ordered and divided by. */
export interface SplitColumn {
  readonly sql: string;
  /** Its type's name, with no domain and no modifier. */
  readonly type: string;
  readonly nullable: boolean;
}

/** A table that stores rows of the one that is read: itself, a partition or a child. */
export interface Member {
  readonly oid: number;
  readonly sql: string;
  /** Whether reading it by its own name is allowed, and shows the same rows. */
  readonly isDirect: boolean;
}

export interface PostgresDetail {
  /** A FROM item without its alias. Like `filter`, it has been checked to be safe inside other SQL. */
  readonly from: string;
  readonly alias: string;
  readonly filter?: string | undefined;
  /** An expression for each column of the layout. */
  readonly values: readonly string[];
  /** An expression for about how long each of them is as text. */
  readonly lengths: readonly string[];
  /** Absent where the rows are not all stored in this database: a view, a query or a foreign table. */
  readonly members?: readonly Member[] | undefined;
  /** Whether ctid, xmin and tableoid can be read, which a grant on columns does not allow. */
  readonly hasRowIds: boolean;
  /** Whether the same row versions always give the same output. */
  readonly isRepeatable: boolean;
  /** `split.column`, or else a unique key, or nothing. */
  readonly splitKey: readonly SplitColumn[];
  /** What changes the output without touching a row, such as an enum's labels. It is only ever compared. */
  readonly definitions: readonly string[];
  /** One for each column of the layout, set only without a snapshot, to detect a change of type. */
  readonly columnTypes?: readonly string[] | undefined;
}

export interface PostgresChunk {
  /** A partition to read instead of its parent. */
  readonly from?: string | undefined;
  readonly where?: string | undefined;
}

/** The FROM and WHERE clauses for a chunk's rows, or for a fraction of the pages that hold them. */
export function rowsSql(
  { from, alias, filter }: Pick<PostgresDetail, 'from' | 'alias' | 'filter'>,
  chunk: PostgresChunk = {},
  fraction = 1,
): string {
  const sample = fraction < 1 ? ` TABLESAMPLE SYSTEM (${fraction * 100}) REPEATABLE (1)` : '';
  // The line breaks end any trailing `--` comment in a user's SQL.
  return `FROM ${chunk.from ?? from} AS ${alias}${sample} WHERE (\n${filter ?? 'true'}\n) AND (${chunk.where ?? 'true'})`;
}

/** As `rowsSql`, but excludes a partition attached after the snapshot, whose old rows would be visible in it. */
export function snapshotRowsSql(detail: PostgresDetail, chunk: PostgresChunk = {}): string {
  const { members = [], hasRowIds, from } = detail;
  if (!hasRowIds || (members.length === 1 && members[0]?.sql === from)) return rowsSql(detail, chunk);
  const isMember = `tableoid = ANY ('{${members.map(({ oid }) => oid).join(',')}}'::oid[])`;
  return rowsSql(detail, { ...chunk, where: `(${chunk.where ?? 'true'}) AND ${isMember}` });
}
