import { cqlTable, parseTableName } from '../../model/cql-names';
import { isOwnError, RefusedError } from '../../model/errors';
import type { JobOptions } from '../../model/job/schema';
import type { StagedTable } from '../../model/manifest';
import type { CheckStep } from '../../model/verify-steps';
import { type Connections, folderOf } from '../connections';
import { importState } from '../import/generations';
import { newPlan, planIdOf, refuseStale } from '../import/plan-import';
import { type Emptiness, originPath, planRecords, targetIdOf } from '../import/records';
import { planTarget } from '../import/target-plan';
import type { Task } from '../task';
import { liveTableOf } from './live-source';
import { type CheckPlan, CheckRecords } from './records';

const ROWS_A_BUCKET = 256;
const [FEWEST_BUCKETS, MOST_BUCKETS] = [16, 2 ** 15];
const ROWS_A_RANGE = 100_000;

export async function planVerify(
  connections: Connections,
  step: CheckStep & { readonly options: JobOptions },
  task: Task,
): Promise<{ parts: number; ranges: number }> {
  const folder = await folderOf(connections, step);
  const { table, ranges } = await folder.once<CheckPlan>(
    new CheckRecords(step.checkId, step.table.name).plan,
    async () => {
      const { table: spec, options } = step;
      const cluster = await connections.target(step.job);
      const staged = await folder.table(spec.name);
      const { mapping, existing } = await planTarget(cluster, step.job, spec, staged);
      if (!existing)
        throw new RefusedError(
          `${cqlTable(mapping)} does not exist. Run \`cassferry import\` first, or correct \`to\`.`,
        );
      if (options.repair && !options.allowStale) refuseStale(step.exportId, staged, mapping);
      await folder.checkPresent(staged.parts);

      const imported = await importState(folder);
      const beganEmpty = (await folder.read<Emptiness>(originPath(targetIdOf(existing))))?.wasEmpty ?? false;
      const buckets = Math.min(
        MOST_BUCKETS,
        Math.max(FEWEST_BUCKETS, 2 ** Math.ceil(Math.log2(staged.rows / ROWS_A_BUCKET + 1))),
      );
      return {
        ...(await newPlan(cluster, staged, spec, mapping)),
        ...(await task.waitFor(sourceReach(connections, step, staged))),
        buckets,
        ranges: Math.min(buckets, Math.floor(staged.rows / ROWS_A_RANGE) + 1),
        importedParts:
          imported &&
          planRecords(imported.generation, spec.name, planIdOf(staged, spec, mapping)).parts(targetIdOf(existing)),
        exact: options.exact ?? false,
        // Other jobs may fill the rest of a filtered job's target.
        extrasFail: options.exact === true || (beganEmpty && staged.filter === undefined),
        repairs: options.repair ?? false,
        deletesExtras: tablesToPrune(options).includes(cqlTable(mapping)),
      };
    },
  );
  return { parts: table.parts.length, ranges };
}

/** The tables that `deleteExtra` names. */
export function tablesToPrune({ deleteExtra = [] }: JobOptions): string[] {
  return [deleteExtra].flat().map((name) => cqlTable(parseTableName(name, '--delete-extra')));
}

async function sourceReach(
  connections: Connections,
  step: CheckStep,
  table: StagedTable,
): Promise<Pick<CheckPlan, 'hasLiveSource' | 'warnings'>> {
  try {
    return { hasLiveSource: (await liveTableOf(connections, step.job, table)) !== undefined, warnings: [] };
  } catch (error) {
    if (step.table.isBackfill || !isOwnError(error)) throw error;
    const warning = `The source could not be read again, so the target was compared with the export alone: ${connections.scrub(error.message)}`;
    return { hasLiveSource: false, warnings: [warning] };
  }
}
