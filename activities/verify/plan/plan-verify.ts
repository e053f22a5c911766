import { truncationTimes } from '../../../connectors/cassandra/cluster/truncation';
import { readDroppedColumns } from '../../../connectors/cassandra/cql/schema';
import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { cqlTable } from '../../../model/cql/cql-names';
import { isOwnError, RefusedError } from '../../../model/errors/errors';
import { deleteExtraTables } from '../../../model/job/table-names';
import type { StagedTable } from '../../../model/manifest/manifest';
import type { Task } from '../../../model/task/task';
import type { VerifyInput, VerifyPlanInput } from '../../../model/workflow/verify-steps';
import { checkTargetClock } from '../../context/clock-skew';
import { type Connections, folderOf } from '../../context/connections';
import { sourceChange } from '../../export/source-identity';
import { droppedColumnProblems } from '../../import/dropped-columns';
import { LoadedFiles } from '../../import/loaded-files';
import { newImportPlan, planIdOf } from '../../import/plan-import';
import { refuseStale, refuseStaleFiles, staleWarnings } from '../../import/stale-export';
import { planTarget } from '../../import/target-plan';
import { readExportRecord } from '../../records/export-records';
import {
  importPaths,
  initialTargetPath,
  latestImport,
  type TargetState,
  targetIdOf,
} from '../../records/import-records';
import { metadataRules } from './cell-metadata';
import { partialRefusal, whyPartial } from './partial-export';
import { type VerifyPlan, verifyPaths } from './records';
import { type LiveSourceTable, liveTableOf } from './source-table';

const ROWS_PER_BUCKET = 256;
const [MIN_BUCKETS, MAX_BUCKETS] = [16, 2 ** 15];
const ROWS_PER_RANGE = 100_000;

export async function planVerify(connections: Connections, input: VerifyPlanInput, task: Task) {
  const folder = await folderOf(connections, input);
  const { table, ranges } = await folder.once(verifyPaths(input).plan, () => newVerifyPlan(connections, input, task));
  return { parts: table.parts.length, ranges };
}

async function newVerifyPlan(connections: Connections, input: VerifyPlanInput, task: Task): Promise<VerifyPlan> {
  const folder = await folderOf(connections, input);
  const { table: spec, options } = input;
  const { exact = false, repair: repairs = false } = options;
  const cluster = await connections.target(input.job);
  const staged = await folder.table(spec.name);
  const { mapping, existing } = await planTarget(cluster, input.job, spec, staged);
  if (!existing)
    throw new RefusedError(`${cqlTable(mapping)} does not exist. Run \`cassferry import\` first, or correct \`to\`.`);
  await folder.checkPresent([...staged.parts, ...staged.rejects]);

  const plan = await newImportPlan(cluster, staged, spec, mapping);
  const targetId = targetIdOf(existing);
  const truncatedAt = staged.sourceFiles && (await truncationTimes(cluster)).get(targetId);
  const files = await new LoadedFiles(folder, plan, targetId, truncatedAt).history(spec);
  const partial = (await whyPartial(folder, spec)) ?? files.partial;
  const deletesExtras = deleteExtraTables(options).includes(cqlTable(mapping));
  const needsWholeExport = deletesExtras && !options.allowPartial && !spec.isBackfill;
  if (needsWholeExport && partial) throw partialRefusal(mapping, partial);
  const refusesStale = repairs && !options.allowStale;
  if (refusesStale) {
    refuseStale(input.exportId, staged, mapping);
    const times = Object.values(files.partTimes).filter((time) => exact || !files.verifiedTimes.includes(time));
    if (spec.write?.timestamp === undefined) refuseStaleFiles(times, mapping);
  }
  if (repairs || deletesExtras) await checkTargetClock(cluster, input.exportId, staged, spec);

  const imported = await latestImport(folder);
  const origin = await folder.read<TargetState>(initialTargetPath(targetId));
  const { source, warnings } = await task.waitFor(tryLiveSource(connections, folder, input, staged));
  const dropped = await readDroppedColumns(cluster, mapping);
  const hidden = dropped.size > 0 ? await droppedColumnProblems(cluster, staged, mapping, BigInt(plan.writeTime)) : [];
  warnings.push(...hidden.map(({ message }) => message));
  if (repairs && !spec.isBackfill) warnings.push(...staleWarnings(staged, mapping));
  const wanted = 2 ** Math.ceil(Math.log2(staged.rows / ROWS_PER_BUCKET + 1));
  const buckets = Math.min(MAX_BUCKETS, Math.max(MIN_BUCKETS, wanted));
  return {
    ...plan,
    targetId,
    hasLiveSource: source !== undefined,
    warnings,
    droppedAt: mapping.columns.map(({ name }) => dropped.get(name)?.toString() ?? null),
    metadata: metadataRules(plan, spec, cluster, { exact, wasImported: origin !== undefined, source }),
    buckets,
    ranges: Math.min(buckets, Math.floor(staged.rows / ROWS_PER_RANGE) + 1),
    importedParts:
      imported && importPaths(imported.importGeneration, spec.name, planIdOf(staged, spec, mapping)).parts(targetId),
    partTimes: files.partTimes,
    verifiedTimes: files.verifiedTimes,
    exact,
    // Other jobs may write to the target of a job that has a filter.
    extrasFail: exact || (origin?.wasEmpty === true && staged.filter === undefined),
    partial,
    needsWholeExport,
    refusesStale,
    repairs,
    deletesExtras,
  };
}

async function tryLiveSource(
  connections: Connections,
  folder: ExportFolder,
  input: VerifyInput,
  table: StagedTable,
): Promise<{ source?: LiveSourceTable | undefined; warnings: string[] }> {
  try {
    const source = await liveTableOf(connections, input.job, table);
    const change = source && (await sourceChange(connections, input.job, (await readExportRecord(folder))?.source));
    if (change) throw new RefusedError(`${change}.`);
    return { source, warnings: [] };
  } catch (error) {
    if (input.table.isBackfill || !isOwnError(error)) throw error;
    const warning = `The source could not be read again, so the target was compared with the export alone: ${connections.scrub(error.message)}`;
    return { warnings: [warning] };
  }
}
