import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { RowEncoding } from '../../connectors/rows/row-encoding';
import type { Rejection } from '../../connectors/rows/row-shape';
import type { WriteRules } from '../../connectors/rows/row-writer';
import { StagedPart } from '../../connectors/rows/staged-part';
import { RejectsFile } from '../../connectors/staging/rejects-file';
import { readAhead } from '../../model/concurrency/parallel';
import { hasExpiries } from '../../model/manifest/manifest';
import { checkRowCounts } from '../../model/results/check-row-counts';
import type { RowCounts } from '../../model/results/results';
import type { Task } from '../../model/task/task';
import { TimeSheet } from '../../model/task/time-sheet';
import { NULL_LENGTH, UNSET_LENGTH } from '../../model/values/byte-writer';
import type { Connections } from '../context/connections';
import {
  type ImportContext,
  importContext,
  initialTargetPath,
  type PartRecord,
  partOf,
  type TargetState,
} from '../records/import-records';
import { ensureLease } from '../records/job-lease';
import { PartCollisions } from './keys/part-collisions';
import { LoadedFiles } from './loaded-files';
import { openWriter, type PartInput } from './open-writer';
import { PartLoader } from './part-loader';
import { refuseStale } from './stale-export';

/** 2^32 divided by the golden ratio. Its multiples are spread evenly over the token ring. */
const RING_ROTATION = 0x9e3779b9;

export async function importPart(connections: Connections, input: PartInput, task: Task): Promise<RowCounts> {
  const context = await importContext(connections, input);
  const { folder, paths } = context;
  const path = `${paths.parts(input.targetId)}${input.part}.json`;
  let record = await folder.read<PartRecord>(path);
  if (!record) {
    await task.pace(0);
    // A long import, or one that is continued days later, can take longer than gc_grace_seconds.
    if (input.allowStale === false) refuseStale(input.exportId, context.plan.table, context.plan.mapping);
    const own = await load(context, await connections.target(input.job), input, task);
    record = await folder.commit(path, own);
    if (record.rejects[0]?.path !== own.rejects[0]?.path) await folder.remove(own.rejects.map((file) => file.path));
  }
  const { written, rejected, expired, duplicates } = record;
  return { written, rejected, expired, duplicates };
}

async function load(context: ImportContext, cluster: Cluster, input: PartInput, task: Task): Promise<PartRecord> {
  const { folder, paths } = context;
  const startedAt = Date.now();
  const time = new TimeSheet();
  time.switchTo('staging');
  const earlier = (await new LoadedFiles(folder, context.plan, input.targetId).parts(input.table))[input.part];
  const plan = { ...context.plan, writeTime: earlier?.writeTime ?? context.plan.writeTime };
  const file = partOf(plan.table, input.part);
  const collisions = await PartCollisions.read(context, input.part, task);
  // A null from a Cassandra source has no write time, so it cannot be written as a tombstone.
  const clearsNulls =
    !plan.table.cassandra && !(await folder.require<TargetState>(initialTargetPath(input.targetId))).wasEmpty;
  const rules: WriteRules = {
    table: plan.mapping,
    writeTime: BigInt(plan.writeTime),
    hasOwnWriteTimes: plan.table.sideColumns.includes('writeTime'),
    hasOwnExpiries: hasExpiries(plan.table),
    clearsNulls,
    staticOwners: collisions.staticOwners,
  };
  const writer = await time.during('target', () => openWriter(cluster, context, input, rules, task));
  const loader = new PartLoader(writer, () => ensureLease(folder, task), time, task);
  const encoding = new RowEncoding(plan.table, plan, clearsNulls ? NULL_LENGTH : UNSET_LENGTH);
  const rejectsFile = new RejectsFile(plan.table, task);
  const refusedBefore = new Set(earlier?.refusedKeys);
  const rejections = new Map<number, Rejection>();

  await StagedPart.use(folder, plan.table, file, task, async (part) => {
    time.switchTo('worker');
    try {
      for await (const block of readAhead(part.blocks(encoding))) {
        const order = collisions.apply(block, Math.imul(input.part, RING_ROTATION));
        for (const [row, rejection] of block.rejections) rejections.set(block.firstRow + row, rejection);
        if (earlier?.isLoaded) await loader.loadOnly(block, order, refusedBefore);
        else await loader.load(block, order);
      }
    } finally {
      await time.during('target', () => writer.flush());
    }
    for (const [row, rejection] of loader.refused) rejections.set(row, rejection);
    for await (const row of part.rejected(rejections)) {
      await rejectsFile.reject({ ...row, writeTime: row.writeTime ?? rules.writeTime });
    }
  });

  const { written, expired } = loader;
  const counts = { written, rejected: rejectsFile.rows, expired, duplicates: collisions.duplicates };
  checkRowCounts(`The part ${file.path}`, file.rows, counts);
  const name = `part-${String(input.part).padStart(5, '0')}-${crypto.randomUUID().slice(0, 8)}.parquet`;
  const rejects = await time.during('staging', () => rejectsFile.store(folder, paths.rejects(input.targetId) + name));
  return {
    ...counts,
    rejects,
    rejectedRows: [...rejections.keys()],
    refusedKeys: loader.refusedKeys,
    hasCollisions: collisions.hasCollisions,
    earlierAttempts: task.earlierAttempts,
    startedAt,
    endedAt: Date.now(),
    spent: time.take(),
  };
}
