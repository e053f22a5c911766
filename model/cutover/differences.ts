/** One of the first rows in which a verification found the two tables to differ. */
export interface RowDifference {
  /** `missing`, `extra` or `different` in the new table. */
  readonly kind: string;
  /** The new table's key. */
  readonly key: Readonly<Record<string, string | null>>;
  readonly columns: readonly string[];
}

/** Where those rows are listed. Temporal holds only this. */
export interface DifferingKeys {
  readonly exportId: string;
  readonly location: string;
}

/** Within the cutover's records. */
export function keysPath(exportId: string): string {
  return `differences/${exportId}/keys.json`;
}
