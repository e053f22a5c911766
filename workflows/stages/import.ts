import type { TableRef } from '../../model/job/job';
import { checkRowCounts } from '../../model/results/check-row-counts';
import { addCounts, noRows, type RowCounts } from '../../model/results/results';
import { sumOf } from '../../model/text/counts';
import type { ExportedTable, ImportPlanSummary, PlannedImportInput } from '../../model/workflow/migration-steps';
import { type StepOutput, step } from '../run/steps';
import { checkRejectLimit, countExported } from './export';
import { createTarget } from './indexes';
import type { RunningJob } from './prepare';

interface PlannedTable extends Omit<ImportPlanSummary, 'losses'> {
  readonly table: TableRef;
  /** The rows of its parts. */
  readonly rows: number;
  /** Built for each task, so that it has the latest tuning. */
  input(): PlannedImportInput;
}

type ImportRef = StepOutput<'openImport'>;

/** Loads every table that has a `to`. Nothing is created or written until all of them have passed their checks. */
export async function importStage(job: RunningJob, exported: readonly ExportedTable[]): Promise<ImportRef> {
  const { run } = job;
  await countExported(job, exported);
  const importRef = await run.once('import/open', () => step('openImport', job.export), 'plan import');
  const tables = await planTables(job, exported, importRef);
  await searchForCollisions(job, tables);

  // Cassandra can end up with two versions of a table when schema changes run concurrently.
  const targets = await run.map(
    { key: 'import/create', name: 'create tables', items: tables, concurrency: () => 1 },
    (table) => createTarget(job, table.input()),
  );
  const [rows, concurrency] = [sumOf(tables, (table) => table.rows), job.concurrency('write')];
  await run.forEach(
    { key: 'import/parts', name: 'import', items: targets, tasksOf: ([{ parts }]) => parts, rows, concurrency },
    async ([{ table, input }, { targetId }], part) => {
      const counts = await step('importPart', { ...input(), targetId, part });
      addCounts<keyof RowCounts>(job.resultOf(table), counts);
      checkRejectLimit(job, table);
      return counts.written + counts.rejected + counts.expired + counts.duplicates;
    },
  );
  for (const { table } of tables) checkRowCounts(`Table ${table.name}`, job.resultOf(table).read, job.resultOf(table));
  return importRef;
}

/** Until this is recorded, running the job again continues it. Afterwards that makes a new export. */
export function finalizeImport(job: RunningJob, importRef: ImportRef): Promise<void> {
  return job.run.once('import/seal', async () => {
    const result = job.run.view.result('completed');
    const warnings = await step('sealImport', { ...job.export, ...importRef, result });
    for (const table of warnings ?? [])
      job.resultOf(table).warnings = [...(job.resultOf(table).warnings ?? []), table.warning];
  });
}

async function planTables(
  job: RunningJob,
  exported: readonly ExportedTable[],
  importRef: ImportRef,
): Promise<PlannedTable[]> {
  const items = job.tables.filter(({ to }) => to !== undefined);
  const stage = { key: 'import/plan', name: 'plan import', items, concurrency: job.concurrency('write') } as const;
  const plans = await job.run.map(stage, async (table) => {
    // The export's rejects alone may be too many under this job's maxRejects.
    checkRejectLimit(job, table);
    const { losses, ...plan } = await step('planImport', {
      ...job.inputFor(table),
      ...importRef,
      allowStale: job.options.allowStale ?? false,
    });
    addCounts<keyof RowCounts>(job.resultOf(table), noRows());
    if (losses.length > 0) job.resultOf(table).losses = losses;
    return plan;
  });
  const rows = new Map(exported.map((table) => [table.name, table.rows]));
  return plans.map(([table, plan]) => ({
    ...plan,
    table,
    rows: rows.get(table.name) ?? 0,
    input: () => {
      const { allowStale = false, reload = false } = job.options;
      return { ...job.inputFor(table), ...importRef, planId: plan.planId, allowStale, reload };
    },
  }));
}

async function searchForCollisions(job: RunningJob, tables: readonly PlannedTable[]): Promise<void> {
  const { run } = job;
  const items = tables.filter(({ keyRanges }) => keyRanges > 0);
  const rows = sumOf(items, (table) => table.rows);
  const stage = { items, concurrency: job.concurrency('write') };
  await run.forEach(
    { ...stage, key: 'import/keys/sort', name: 'sort keys', tasksOf: ({ parts }) => parts, rows },
    async ({ input }, part) => (await step('sortKeys', { ...input(), part })).rows,
  );
  await run.forEach(
    { ...stage, key: 'import/keys/compare', name: 'compare keys', tasksOf: ({ keyRanges }) => keyRanges },
    ({ input }, range) => step('compareKeys', { ...input(), range }),
  );
  await run.forEach({ ...stage, key: 'import/keys/judge', name: 'judge keys' }, ({ input }) =>
    step('judgeKeys', input()),
  );
}
