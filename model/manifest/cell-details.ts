/** What a row from Cassandra has beyond its values, as the side columns of a part hold it. */

export interface CellMetadata {
  /** Microseconds since 1970. */
  readonly writeTime: bigint;
  /** Seconds since 1970 at which the cell expires, or 0 if it has no TTL. */
  readonly expiry: number;
}

/** `CellMetadata` in JSON: the write time in digits, and the expiry if there is one. */
export type MetadataJson = readonly [writeTime: string, expiry?: number];

export interface CellDetail {
  /** Set where it differs from the row's, which is in `_cassferry_writetime` and `_cassferry_expiry`. */
  readonly stamp?: MetadataJson;
  /** In place of `stamp`, for a collection or user type whose elements differ: one each, null for a null field. */
  readonly elements?: readonly (MetadataJson | null)[];
  /** The value's bytes in hex, where its column is null because the staged type cannot hold it exactly. */
  readonly raw?: string;
}

/**
 * The JSON in `_cassferry_cells`, by staged column name, or null where no cell differs from its row.
 * `_cassferry_statics` has the same form, and lists every static value, since the row's metadata does not apply to
 * those.
 */
export type CellDetails = Readonly<Record<string, CellDetail>>;

/** In `_cassferry_cells`, the metadata of an unstaged cell that expires last, and so keeps the row alive. */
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
