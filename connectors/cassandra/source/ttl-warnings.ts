/** Warnings about TTLs that CQL does not return. */

import { type CqlColumn, isKeyColumn, type TableSchema } from '../../../model/cql/table-schema';
import type { UnknownTtl } from '../../../model/job/schema';
import type { ChunkSink } from '../../source/sink';
import { hasReadableMetadata, type MetadataSupport } from '../scan/metadata-reader';

export interface TtlCounts {
  /** Rows in which `unknownTtl` decided whether something expires. */
  unknown: number;
  /** Rows in which every cell expires. */
  endingWithLastCell: number;
}

/** The warnings that follow from the schema alone, for `plan` and the result. */
export function ttlWarnings(
  schema: TableSchema,
  columns: readonly CqlColumn[],
  support: MetadataSupport,
  unknownTtl: UnknownTtl | undefined,
): string[] {
  const warnings: string[] = [];
  const inherits = unknownTtl === 'inherit';
  const unreadable = columns
    .filter((column) => !isKeyColumn(column) && column.type.kind !== 'counter' && !hasReadableMetadata(column, support))
    .map(({ name }) => name);
  if (unreadable.length > 0) {
    warnings.push(
      `Cassandra before 5.0 shows no write time or TTL for the collections and user types ${unreadable.join(', ')}. ` +
        "Each takes the newest write time of its row's other cells, or else the export's time, and " +
        (inherits
          ? 'their longest TTL, even if it is permanent in the source.'
          : 'never expires. With `unknownTtl: inherit` it takes their longest TTL.'),
    );
  }
  const defaultTtl = Number(schema.options.default_time_to_live ?? 0);
  if (defaultTtl > 0) {
    const expires = `is taken to expire ${defaultTtl} s after it is read, by the table's default_time_to_live.`;
    warnings.push(
      'A row with no cell that shows a TTL, such as one of only a key, ' +
        (inherits ? expires : `never expires in the copy. With \`unknownTtl: inherit\` it ${expires}`),
    );
  }
  return warnings;
}

export function warnOfTtls(
  sink: ChunkSink,
  { unknown, endingWithLastCell }: TtlCounts,
  { unknownTtl, isFiltered }: { readonly unknownTtl: UnknownTtl | undefined; readonly isFiltered: boolean },
): void {
  // The sink applies the filter, after these rows were counted.
  const scope = isFiltered ? ' They were counted before the filter.' : '';
  const outcome =
    unknownTtl === 'inherit'
      ? 'It was given that TTL, as `unknownTtl: inherit` asks.'
      : 'It was copied with no TTL. To give it that TTL, set `unknownTtl: inherit` and load an empty table.';
  if (unknown > 0) {
    sink.warn?.(
      `the TTL of a collection or of the row marker cannot be read, while the row's other cells or the table's default have a TTL. ${outcome}${scope}`,
      unknown,
    );
  }
  if (endingWithLastCell > 0) {
    sink.warn?.(
      `every cell has a TTL, so the copied row expires with its last cell. In the source its primary key alone may outlive them, which CQL cannot show.${scope}`,
      endingWithLastCell,
    );
  }
}
