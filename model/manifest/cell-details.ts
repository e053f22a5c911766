/** What a row from Cassandra has beyond its values, as the side columns of a part hold it. */

export interface CellMetadata {
  /** Microseconds since 1970. */
  readonly writeTime: bigint;
  /** Seconds since 1970 at which the cell is gone, or 0 if it stays. */
  readonly expiry: number;
}

/** A stamp in JSON: the write time in digits, and the expiry if there is one. */
export type MetadataJson = readonly [writeTime: string, expiry?: number];

export interface CellDetail {
  /** Where it is not the row's: the one in `_cassferry_writetime` and `_cassferry_expiry`. */
  readonly stamp?: MetadataJson;
  /** In place of `stamp`, for a collection or user type whose elements differ: one an element or field, null for a null field. */
  readonly elements?: readonly (MetadataJson | null)[];
  /** The value's bytes in hex, where its column is null because the staged type cannot hold it exactly. */
  readonly raw?: string;
}

/**
 * The JSON in `_cassferry_cells`, by staged column name, and null where there is nothing to say.
 * `_cassferry_statics` has the same form, and gives a stamp to every static value, since a row's stamp is not theirs.
 */
export type CellDetails = Readonly<Record<string, CellDetail>>;

/** In `_cassferry_cells`, the stamp of a cell that is not staged and outlives all that are. The row's key lives as long. */
export const ROW_KEY = '_cassferry_row';

export function metadataJson({ writeTime, expiry }: CellMetadata): MetadataJson {
  return expiry === 0 ? [String(writeTime)] : [String(writeTime), expiry];
}

export function parseMetadata([writeTime, expiry = 0]: MetadataJson): CellMetadata {
  return { writeTime: BigInt(writeTime), expiry };
}

export function sameMetadata(a: CellMetadata, b: CellMetadata): boolean {
  return a.writeTime === b.writeTime && a.expiry === b.expiry;
}
