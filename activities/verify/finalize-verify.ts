import { rowsIn } from '../../model/manifest/manifest';
import { addCounts, type VerifyCounts } from '../../model/results/results';
import type { Task } from '../../model/task/task';
import { counted } from '../../model/text/counts';
import type { TableVerdict, VerifyInput } from '../../model/workflow/verify-steps';
import type { Connections } from '../context/connections';
import { LoadedFiles } from '../import/loaded-files';
import { releaseLease } from '../records/job-lease';
import {
  type Comparison,
  type GroupRecord,
  partialReason,
  type VerifyContext,
  type VerifyResult,
  verifyContext,
} from './plan/records';
import { repairLogs, unreportedRepairs } from './repair/repair-log';

export async function finalizeVerify(connections: Connections, input: VerifyInput, task: Task): Promise<TableVerdict> {
  const context = await verifyContext(connections, input);
  const { folder, paths, plan } = context;
  const result = await folder.once(paths.result, () => resultOf(context, input, task));
  const { differences, endedAt: _, ...verdict } = result;
  // A row that still differs after a repair is known to have a newer write or delete.
  const { missing, different, kept: newer = 0 } = verdict.counts;
  if (missing + different === (plan.deletesExtras ? 0 : newer) && plan.targetId !== undefined)
    await new LoadedFiles(folder, plan, plan.targetId).markVerified(input.table);
  const kept = new Set(differences.map(({ path }) => path));
  const files = [...(await folder.list(paths.work)), ...(await folder.list(paths.differences))];
  const temporary = files.map(({ path }) => path).filter((path) => !kept.has(path));
  await task.waitFor(folder.remove([...temporary, ...(await repairLogs(context))]));
  if (plan.repairs || plan.deletesExtras) await releaseLease(folder, task);
  return verdict;
}

async function resultOf(context: VerifyContext, input: VerifyInput, task: Task): Promise<VerifyResult> {
  const { folder, paths, plan } = context;
  const comparison = await folder.require<Comparison>(paths.comparison);
  const groups: GroupRecord[] = [];
  // Each record is required by name, so that a group that was never compared is not mistaken for a clean one.
  for (const index of comparison.groups.keys()) {
    const group = await folder.require<GroupRecord>(paths.group(index));
    groups.push(group);
    if (group.unplaced > 0) groups.push(await folder.require<GroupRecord>(paths.searchedRows(index)));
    task.advance();
  }
  const reports = [...groups, await unreportedRepairs(context, groups, task)];

  const found: Partial<VerifyCounts> = { rejected: comparison.rejected + rowsIn(plan.table.rejects) };
  for (const { counts } of reports) addCounts(found, counts);
  const { missing = 0, extra = 0, different = 0, ...others } = found;
  const { unrecorded = 0 } = comparison;
  const countedAsMissing =
    (plan.exact ? (found.rejected ?? 0) : unrecorded) +
    (plan.exact || input.table.onDuplicateKey !== 'keep-one' ? (found.duplicates ?? 0) : 0);
  const total = {
    missing: missing + countedAsMissing,
    extra,
    different,
    ...Object.fromEntries(Object.entries(others).filter(([, count]) => count > 0)),
  };
  const warnings = [...plan.warnings];
  if (unrecorded > 0 && !input.table.isBackfill)
    warnings.push(
      `The export has ${counted(unrecorded, 'row')} that the target cannot store and that no rejects file lists. Such rows ` +
        'count as missing. Run `cassferry import` to write the rejects file, with the reasons.',
    );
  return {
    name: input.table.name,
    counts: total,
    passed: total.missing + different + (plan.extrasFail ? extra : 0) === 0,
    warnings,
    partial: extra > 0 ? partialReason(plan, comparison) : undefined,
    differences: reports.flatMap(({ differences }) => differences),
    endedAt: new Date().toISOString(),
  };
}
