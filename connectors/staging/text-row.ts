/**
 * A row's values as staging text (docs/reference/staging.md): the layout's columns, its side columns, then any
 * `filterColumns`. Scalars are spelled as `decodeValue` spells them, and nested values are JSON with strings for
 * leaves.
 */
export type TextRow = readonly (string | null)[];

export interface RejectedRow {
  /** The layout's columns as text, as far as they are known. */
  readonly values: TextRow;
  readonly column?: string | undefined;
  /** Never repeats the value. */
  readonly reason: string;
  readonly line?: number | undefined;
  /** Microseconds, where the row has a write time of its own. */
  readonly writeTime?: bigint | undefined;
}
