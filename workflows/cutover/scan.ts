import type { RangeInput } from '../../model/workflow/cutover-steps';
import type { OldTableScan } from '../run/saved-values';
import { step } from '../run/steps';
import { DEFAULT_CONCURRENCY } from '../run/tuning';
import type { CutoverRun } from './cutover-run';

/** Runs a task for each token range of the old table, and returns how many. A task may return its number of rows. */
export async function scanOldTable(
  { run, job }: CutoverRun,
  name: OldTableScan,
  task: (range: RangeInput) => Promise<unknown>,
  knownRanges?: number,
): Promise<number> {
  const ranges = knownRanges ?? (await run.once('work/ranges', () => step('divideOldTable', { job }))).ranges;
  const read = () => (run.state.tuning?.tables[0] ?? job.table).read;
  run.updateMemo({ caps: { ...run.memo.caps, read: read()?.rowsPerSecond } });
  await run.forEach(
    {
      key: `work/${name}`,
      name,
      items: [job],
      tasksOf: () => ranges,
      concurrency: () => read()?.concurrency ?? DEFAULT_CONCURRENCY,
    },
    (_, range) => task({ job, range, ranges }),
  );
  return ranges;
}
