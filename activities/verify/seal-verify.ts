import { rowsIn } from '../../model/manifest';
import { addCounts, type VerifyCounts } from '../../model/results';
import type { CheckStep, TableVerdict } from '../../model/verify-steps';
import type { Connections } from '../connections';
import type { Task } from '../task';
import { type CheckResult, type Comparison, checkContext, type GroupRecord } from './records';

export async function sealVerify(connections: Connections, step: CheckStep, task: Task): Promise<TableVerdict> {
  const { folder, records, plan } = await checkContext(connections, step);
  const { name, counts, passed, warnings, differences } = await folder.once<CheckResult>(records.result, async () => {
    const comparison = await folder.require<Comparison>(records.comparison);
    const groups: GroupRecord[] = [];
    // Each is asked for by name, so that a group that was never compared cannot pass for a clean one.
    for (const index of comparison.groups.keys()) {
      const group = await folder.require<GroupRecord>(`${records.groups}${index}.json`);
      groups.push(
        group,
        ...(group.unplaced > 0 ? [await folder.require<GroupRecord>(`${records.groups}${index}-unplaced.json`)] : []),
      );
      task.advance();
    }
    const found: Partial<VerifyCounts> = { rejected: comparison.rejected + rowsIn(plan.table.rejects) };
    for (const group of groups) addCounts(found, group.counts);
    const { missing = 0, extra = 0, different = 0, ...apart } = found;
    const unexcused =
      (plan.exact ? (found.rejected ?? 0) : 0) +
      (plan.exact || step.table.onDuplicateKey !== 'keep-one' ? (found.duplicates ?? 0) : 0);
    const total = {
      missing: missing + unexcused,
      extra,
      different,
      ...Object.fromEntries(Object.entries(apart).filter(([, count]) => count > 0)),
    };
    return {
      name: step.table.name,
      counts: total,
      passed: total.missing + different + (plan.extrasFail ? extra : 0) === 0,
      warnings: plan.warnings,
      differences: groups.flatMap((group) => group.differences),
      endedAt: new Date().toISOString(),
    };
  });
  const kept = new Set(differences.map(({ path }) => path));
  const files = [...(await folder.list(records.work)), ...(await folder.list(records.differences))];
  await task.waitFor(folder.remove(files.map(({ path }) => path).filter((path) => !kept.has(path))));
  return { name, counts, passed, warnings };
}
