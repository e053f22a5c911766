/** The totals of a partition, or of the rows with one primary key, and their encoding in a shuffle file. */

import { bucketOf, type ShuffleWriter } from '../../connectors/staging/shuffle-file';
import { murmur3 } from '../../model/hashing/murmur3';

/** Enough buckets that the ranges can be chosen after the scan, when the total size is known. */
export const SHUFFLE_BUCKETS = 4096;

export interface GroupTotals {
  rows: number;
  cells: number;
  bytes: number;
  /** What is stored once per partition: its key and its static values. */
  staticCells: number;
  headerBytes: number;
  /** The source partition of the rows. NaN if there are several. */
  sourcePartition: number;
}

const FIELDS = ['rows', 'cells', 'bytes', 'staticCells', 'headerBytes', 'sourcePartition'] as const;

export function countOnly(rows: number): GroupTotals {
  return { rows, cells: 0, bytes: 0, staticCells: 0, headerBytes: 0, sourcePartition: 0 };
}

/** Adds to a group's totals. Returns true if the group is new. */
export function addTotals(groups: Map<string, GroupTotals>, id: string, more: GroupTotals): boolean {
  const totals = groups.get(id);
  if (!totals) {
    groups.set(id, more);
    return true;
  }
  totals.rows += more.rows;
  totals.cells += more.cells;
  totals.bytes += more.bytes;
  totals.staticCells = Math.max(totals.staticCells, more.staticCells);
  totals.headerBytes = Math.max(totals.headerBytes, more.headerBytes);
  if (totals.sourcePartition !== more.sourcePartition) totals.sourcePartition = Number.NaN;
  return false;
}

const hash = new Int32Array(4);

/** Returns the record's size. `grouping` is an index into the keys, followed by the collision searches. */
export function writeTotals(shuffle: ShuffleWriter, grouping: number, id: string, totals: GroupTotals): number {
  const key = Buffer.from(id, 'latin1');
  murmur3(key, 0, key.length, hash);
  const out = shuffle.bucket(bucketOf(hash[3] as number, SHUFFLE_BUCKETS));
  const start = out.length;
  const fields = totals.cells === 0 ? 1 : FIELDS.length;
  out.int(hash[3] as number).short(grouping);
  out.value(key).byte(fields);
  const at = out.reserve(fields * 8);
  for (const [index, field] of FIELDS.slice(0, fields).entries())
    out.bytes.writeDoubleBE(totals[field], at + index * 8);
  return out.length - start;
}

export function* readTotals(
  records: Buffer,
): Iterable<{ hash: number; grouping: number; id: string; totals: GroupTotals }> {
  for (let at = 0; at < records.length; ) {
    const idEnd = at + 10 + records.readInt32BE(at + 6);
    const fields = records.readUInt8(idEnd);
    const totals = countOnly(0);
    for (const [index, field] of FIELDS.slice(0, fields).entries())
      totals[field] = records.readDoubleBE(idEnd + 1 + index * 8);
    const id = records.toString('latin1', at + 10, idEnd);
    yield { hash: records.readInt32BE(at), grouping: records.readUInt16BE(at + 4), id, totals };
    at = idEnd + 1 + fields * 8;
  }
}
