import type { TableRef } from '../../model/job/job';
import { sumOf } from '../../model/text/counts';
import type { TableVerdict, VerifyInput } from '../../model/workflow/verify-steps';
import { step } from '../run/steps';
import { newExportId, type RunningJob } from './prepare';

interface VerifiedTable {
  readonly table: TableRef;
  readonly parts: number;
  readonly ranges: number;
  input(): VerifyInput;
}

/** Compares every table that has a `to` with the export, and repairs it if the job's options say so. */
export async function verifyStage(job: RunningJob): Promise<TableVerdict[]> {
  const { run } = job;
  const items = job.tables.filter(({ to }) => to !== undefined);
  const concurrency = job.concurrency('read');
  const checkId = await run.once('verify/id', async () => newExportId());
  const plans = await run.map({ key: 'verify/plan', name: 'plan verification', items, concurrency }, (table) =>
    step('planVerify', { ...job.inputFor(table), checkId, options: job.options }),
  );
  const tables = plans.map(
    ([table, plan]): VerifiedTable => ({ ...plan, table, input: () => ({ ...job.inputFor(table), checkId }) }),
  );

  // Progress counts the rows of the target only, since they take most of the time.
  const rows = sumOf(items, (table) => job.resultOf(table).read);
  const common = { items: tables, concurrency };
  await run.forEach(
    { ...common, key: 'verify/digest', name: 'verify', tasksOf: ({ parts, ranges }) => parts + ranges, rows },
    async ({ input, ranges }, task) => {
      if (task < ranges) return (await step('digestRange', { ...input(), range: task })).rows;
      await step('digestPart', { ...input(), part: task - ranges });
      return 0;
    },
  );
  const compared = await run.map({ ...common, key: 'verify/compare', name: 'compare digests' }, ({ input }) =>
    step('compareDigests', input()),
  );
  const differing = compared.flatMap(([table, { groups }]) => (groups > 0 ? [{ ...table, groups }] : []));
  await compareRows(job, differing);

  const verdicts = await run.map(
    { ...common, key: 'verify/seal', name: 'record verification' },
    async ({ table, input }) => {
      const verdict = await step('sealVerify', input());
      const result = job.resultOf(table);
      result.verify = verdict.counts;
      if (verdict.counts.extra > 0) result.to = table.to;
      if (verdict.partial) result.partial = verdict.partial;
      if (verdict.warnings.length > 0)
        result.warnings = [...new Set([...(result.warnings ?? []), ...verdict.warnings])];
      return verdict;
    },
  );
  if (verdicts.length > 0)
    await run.once('verify/verdict', async () => {
      run.state.verified = verdicts.every(([, { passed }]) => passed);
    });
  return verdicts.map(([, verdict]) => verdict);
}

async function compareRows(
  job: RunningJob,
  items: readonly (VerifiedTable & { readonly groups: number })[],
): Promise<void> {
  const { run } = job;
  const common = { items, concurrency: job.concurrency('read') };
  await run.forEach(
    { ...common, key: 'verify/gather', name: 'gather rows that may differ', tasksOf: ({ parts }) => parts },
    async ({ input }, part) => (await step('gatherPart', { ...input(), part })).rows,
  );
  const toSearch = run.variable('verify/unplaced', {});
  const groupsOf = ({ table }: VerifiedTable): number[] => toSearch[`table ${table.name}`] ?? [];
  await run.forEach(
    { ...common, key: 'verify/open', name: 'compare rows', tasksOf: ({ groups }) => groups },
    async (verified, group) => {
      if ((await step('openGroup', { ...verified.input(), group })).unplaced > 0)
        toSearch[`table ${verified.table.name}`] = [...groupsOf(verified), group];
    },
  );

  const rest = { ...common, items: items.filter((verified) => groupsOf(verified).length > 0) };
  await run.forEach(
    { ...rest, key: 'verify/search', name: 'look for extra rows in the source', tasksOf: ({ ranges }) => ranges },
    ({ input }, range) => step('searchSource', { ...input(), range }),
  );
  await run.forEach(
    { ...rest, key: 'verify/settle', name: 'compare extra rows', tasksOf: (verified) => groupsOf(verified).length },
    (verified, index) => step('settleUnplaced', { ...verified.input(), group: groupsOf(verified)[index] ?? 0 }),
  );
}
