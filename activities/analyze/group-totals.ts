/** A group of rows, which is a partition or all rows of one primary key, and its record in a run. */

import { bucketOf, type ShuffleWriter } from '../../connectors/staging/shuffle-file';
import { murmur3 } from '../../model/hashing/murmur3';

/** Fine enough that ranges can be chosen after the scan, when it is known how much there is. */
export const RUN_BUCKETS = 4096;

export interface GroupTotals {
  rows: number;
  cells: number;
  bytes: number;
  /** What a partition holds once: its key and its static values. */
  headCells: number;
  headBytes: number;
  /** The old partition that the rows come from. NaN where there are several. */
  owner: number;
}

const FIELDS = ['rows', 'cells', 'bytes', 'headCells', 'headBytes', 'owner'] as const;

export function countOnly(rows: number): GroupTotals {
  return { rows, cells: 0, bytes: 0, headCells: 0, headBytes: 0, owner: 0 };
}

/** Adds to a group, and says whether that is new. */
export function addTotals(groups: Map<string, GroupTotals>, id: string, more: GroupTotals): boolean {
  const tally = groups.get(id);
  if (!tally) {
    groups.set(id, more);
    return true;
  }
  tally.rows += more.rows;
  tally.cells += more.cells;
  tally.bytes += more.bytes;
  tally.headCells = Math.max(tally.headCells, more.headCells);
  tally.headBytes = Math.max(tally.headBytes, more.headBytes);
  if (tally.owner !== more.owner) tally.owner = Number.NaN;
  return false;
}

const hash = new Int32Array(4);

/** Gives the record's size. `grouping` numbers the keys, and after them the searches for collisions. */
export function writeTotals(run: ShuffleWriter, grouping: number, id: string, tally: GroupTotals): number {
  const key = Buffer.from(id, 'latin1');
  murmur3(key, 0, key.length, hash);
  const out = run.bucket(bucketOf(hash[3] as number, RUN_BUCKETS));
  const start = out.length;
  const fields = tally.cells === 0 ? 1 : FIELDS.length;
  out.int(hash[3] as number).short(grouping);
  out.value(key).byte(fields);
  const at = out.reserve(fields * 8);
  for (const [index, field] of FIELDS.slice(0, fields).entries()) out.bytes.writeDoubleBE(tally[field], at + index * 8);
  return out.length - start;
}

export function* readTotals(
  records: Buffer,
): Iterable<{ hash: number; grouping: number; id: string; tally: GroupTotals }> {
  for (let at = 0; at < records.length; ) {
    const idEnd = at + 10 + records.readInt32BE(at + 6);
    const fields = records.readUInt8(idEnd);
    const tally = countOnly(0);
    for (const [index, field] of FIELDS.slice(0, fields).entries())
      tally[field] = records.readDoubleBE(idEnd + 1 + index * 8);
    const id = records.toString('latin1', at + 10, idEnd);
    yield { hash: records.readInt32BE(at), grouping: records.readUInt16BE(at + 4), id, tally };
    at = idEnd + 1 + fields * 8;
  }
}
