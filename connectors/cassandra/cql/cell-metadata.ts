/** Selects and decodes WRITETIME and TTL. */
import { cqlName } from '../../../model/cql/cql-names';
import type { CellMetadata } from '../../../model/manifest/cell-details';
import type { ColumnMetadata } from '../../../model/mapping/row-metadata';
import { type Cell, splitCells } from '../../../model/values/elements';
import type { Query } from './statements';

/** The server's time, in milliseconds since 1970. */
export const NOW_SELECTOR = 'toUnixTimestamp(now())';
export const SERVER_TIME_QUERY: Query = { table: { keyspace: 'system', table: 'local' }, selectors: [NOW_SELECTOR] };

export function writeTimeSelector(column: string): string {
  return `WRITETIME(${cqlName(column)})`;
}

export function metadataSelectors(column: string): [writeTime: string, ttl: string] {
  return [writeTimeSelector(column), `TTL(${cqlName(column)})`];
}

/** Decodes what `metadataSelectors` selected. `readTime` is the time, in seconds, from which the TTLs count. */
export function decodeMetadata(
  writeTimes: Buffer,
  ttls: Cell | undefined,
  perElement: boolean,
  readTime: number,
): ColumnMetadata {
  if (!perElement) return decodeCell(writeTimes, ttls, readTime);
  const ttlOfElement = ttls ? splitCells(ttls, 4) : [];
  return splitCells(writeTimes, 4).map((time, index) => time && decodeCell(time, ttlOfElement[index], readTime));
}

function decodeCell(writeTime: Buffer, ttl: Cell | undefined, readTime: number): CellMetadata {
  return { writeTime: writeTime.readBigInt64BE(), expiry: ttl ? readTime + ttl.readInt32BE() : 0 };
}
