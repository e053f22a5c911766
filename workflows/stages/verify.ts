import type { TableRef } from '../../model/job/job';
import type { TableVerdict, VerifyInput } from '../../model/workflow/verify-steps';
import { step } from '../run/steps';
import { newExportId, type RunningJob } from './prepare';

interface CheckedTable {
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
    ([table, plan]): CheckedTable => ({ ...plan, table, input: () => ({ ...job.inputFor(table), checkId }) }),
  );

  // Progress counts the rows of the target only, since they take most of the time.
  const rows = items.reduce((sum, table) => sum + job.resultOf(table).read, 0);
  await run.forEach(
    {
      key: 'verify/digest',
      name: 'verify',
      items: tables,
      tasksOf: ({ parts, ranges }) => parts + ranges,
      rows,
      concurrency,
    },
    async ({ input, ranges }, task) => {
      if (task < ranges) return (await step('digestRange', { ...input(), range: task })).rows;
      await step('digestPart', { ...input(), part: task - ranges });
      return 0;
    },
  );
  const compared = await run.map(
    { key: 'verify/compare', name: 'compare digests', items: tables, concurrency },
    ({ input }) => step('compareDigests', input()),
  );
  await openDifferences(
    job,
    compared.flatMap(([table, { groups }]) => (groups > 0 ? [{ ...table, groups }] : [])),
  );

  const verdicts = await run.map(
    { key: 'verify/seal', name: 'record verification', items: tables, concurrency },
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

async function openDifferences(
  job: RunningJob,
  items: readonly (CheckedTable & { readonly groups: number })[],
): Promise<void> {
  const { run } = job;
  const batch = { items, concurrency: job.concurrency('read') };
  await run.forEach(
    { ...batch, key: 'verify/gather', name: 'gather rows that may differ', tasksOf: ({ parts }) => parts },
    async ({ input }, part) => {
      return (await step('gatherPart', { ...input(), part })).rows;
    },
  );
  const unplaced = run.variable('verify/unplaced', {});
  const groupsOf = ({ table }: CheckedTable): number[] => unplaced[`table ${table.name}`] ?? [];
  await run.forEach(
    { ...batch, key: 'verify/open', name: 'compare rows', tasksOf: ({ groups }) => groups },
    async (checked, group) => {
      if ((await step('openGroup', { ...checked.input(), group })).unplaced > 0)
        unplaced[`table ${checked.table.name}`] = [...groupsOf(checked), group];
    },
  );

  const rest = { ...batch, items: items.filter((checked) => groupsOf(checked).length > 0) };
  await run.forEach(
    { ...rest, key: 'verify/search', name: 'look for extra rows in the source', tasksOf: ({ ranges }) => ranges },
    ({ input }, range) => step('searchSource', { ...input(), range }),
  );
  await run.forEach(
    { ...rest, key: 'verify/settle', name: 'compare extra rows', tasksOf: (checked) => groupsOf(checked).length },
    (checked, index) => step('settleUnplaced', { ...checked.input(), group: groupsOf(checked)[index] ?? 0 }),
  );
}
