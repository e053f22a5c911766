import { mapInParallel } from '../../../model/concurrency/parallel';
import type { SplitSettings } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import type { Split } from '../../source/source';
import type { SourceFile } from '../inputs/source-file';
import { readFooter } from './footer';
import { FOOTERS_AT_ONCE } from './scan-footers';

/** Row groups of one file that are fetched and staged at once: from `start` up to, and not including, `end`. */
export interface RowGroupRange {
  readonly file: number;
  readonly start: number;
  readonly end: number;
}

/** Bounds a task's scratch space and the work that a retry repeats, unless one row group is larger. */
const RANGE_BYTES = 64 << 20;
const RANGE_ROWS = 2_000_000;
const CHUNK_BYTES = 256 << 20;
const RANGES_PER_CHUNK = 32;

export async function splitFiles(
  files: readonly SourceFile[],
  totalRows: number,
  settings: SplitSettings | undefined,
  task: Task,
): Promise<Split<RowGroupRange[]>> {
  const sizes = await mapInParallel(files, FOOTERS_AT_ONCE, async (file) =>
    (await readFooter(file, task)).rowGroups.map(({ rows, bytes }) => ({ rows, bytes })),
  );
  const chunkRows = settings?.rows ?? (settings?.chunks ? totalRows / settings.chunks : Number.POSITIVE_INFINITY);
  const chunks: RowGroupRange[][] = [];
  let chunk = { rows: Number.POSITIVE_INFINITY, bytes: 0, ranges: [] as RowGroupRange[] };
  let range = { rows: 0, bytes: 0 };
  for (const [file, groups] of sizes.entries()) {
    for (const [index, { rows, bytes }] of groups.entries()) {
      if (chunk.rows >= chunkRows || chunk.bytes >= CHUNK_BYTES || chunk.ranges.length >= RANGES_PER_CHUNK) {
        chunk = { rows: 0, bytes: 0, ranges: [] };
        chunks.push(chunk.ranges);
      }
      const last = chunk.ranges.at(-1);
      const fits = last?.file === file && range.bytes + bytes <= RANGE_BYTES && range.rows + rows <= RANGE_ROWS;
      if (fits) chunk.ranges.pop();
      chunk.ranges.push({ file, start: fits ? last.start : index, end: index + 1 });
      range = fits ? { rows: range.rows + rows, bytes: range.bytes + bytes } : { rows, bytes };
      chunk.rows += rows;
      chunk.bytes += bytes;
    }
  }
  return { method: 'row groups', chunks: chunks.length > 0 ? chunks : [[]] };
}
