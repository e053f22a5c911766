import type { Rejection } from '../../../connectors/rows/row-shape';
import { StagedPart } from '../../../connectors/rows/staged-part';
import { RejectsFile } from '../../../connectors/staging/rejects-file';
import { indexes, mapInParallel } from '../../../model/concurrency/parallel';
import { columnList, isKeyColumn, withRole } from '../../../model/cql/table-schema';
import { RefusedError } from '../../../model/errors/errors';
import type { StagedFile } from '../../../model/manifest/manifest';
import type { Task } from '../../../model/task/task';
import { sumOf } from '../../../model/text/counts';
import type { PlannedImportInput } from '../../../model/workflow/migration-steps';
import type { Connections } from '../../context/connections';
import {
  type CollisionSummary,
  type ImportContext,
  importContext,
  markCurrent,
  partOf,
} from '../../records/import-records';
import { type Collision, MAX_SAMPLES, type RangeCollisions, rangeCollisionsPath } from './key-records';

export async function checkKeys(connections: Connections, input: PlannedImportInput, task: Task): Promise<void> {
  const context = await importContext(connections, input);
  const { folder, paths, plan } = context;
  const { duplicates, conflicts } = await folder.once<CollisionSummary>(paths.collisionSummary, async () => {
    const ranges = await mapInParallel(indexes(plan.keyRanges), 16, (range) =>
      folder.require<RangeCollisions>(rangeCollisionsPath(paths.keys, range)),
    );
    return {
      duplicates: sumOf(ranges, (found) => found.duplicates),
      conflicts: sumOf(ranges, (found) => found.conflicts),
      ranges: indexes(plan.keyRanges).filter((range) => ranges[range]?.hasVerdicts),
      samples: await storeSamples(context, ranges.flatMap((found) => found.samples).slice(0, MAX_SAMPLES), task),
    };
  });
  if (duplicates + conflicts === 0 || input.table.onDuplicateKey === 'keep-one') return;

  await markCurrent(folder, input);
  const { columns, losses } = plan.mapping;
  const key = columns.filter(isKeyColumn);
  const keyLosses = losses.filter((loss) => key.some(({ name }) => loss.startsWith(`${name} (`)));
  const problem =
    duplicates > 0
      ? `${duplicates} ${duplicates === 1 ? 'row has' : 'rows have'} the same key (${columnList(key)}) as an earlier row, and Cassandra would merge them` +
        (keyLosses.length > 0 ? `. Note that in ${keyLosses.join(', and in ')}` : '')
      : `the rows of ${conflicts} ${conflicts === 1 ? 'partition differ' : 'partitions differ'} in the static columns (${columnList(withRole(columns, 'static'))}), and Cassandra would keep one value`;
  const remedy = duplicates > 0 ? 'Add a column to the key' : 'Remove the column from `static`';
  throw new RefusedError(
    `${problem}. Nothing was written. See examples with \`cassferry rejects\`. ${remedy}, set onDuplicateKey: keep-one, or correct the source and run with --fresh.`,
  );
}

async function storeSamples(
  { folder, paths, plan }: ImportContext,
  samples: readonly Collision[],
  task: Task,
): Promise<StagedFile[]> {
  const byPart = new Map<number, Map<number, Rejection>>();
  const groups = new Map<string, number>();
  for (const { first, other, isConflict } of samples) {
    const name = `${first.part} ${first.row} ${isConflict}`;
    groups.set(name, groups.get(name) ?? groups.size + 1);
    const reason = `${isConflict ? 'one partition with different static values' : 'the same key'}: group ${groups.get(name)}`;
    for (const { part, row } of [first, other]) byPart.set(part, (byPart.get(part) ?? new Map()).set(row, { reason }));
  }
  const file = new RejectsFile(plan.table, task);
  for (const [part, rejections] of byPart) {
    await StagedPart.use(folder, plan.table, partOf(plan.table, part), task, async (staged) => {
      for await (const row of staged.rejected(rejections)) await file.reject(row);
    });
  }
  return file.store(folder, `${paths.keys}collisions-${crypto.randomUUID().slice(0, 8)}.parquet`);
}
