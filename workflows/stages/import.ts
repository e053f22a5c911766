import type { TableRef } from '../../model/job/job';
import { checkRowCounts } from '../../model/results/check-row-counts';
import { addCounts, noRows, type RowCounts } from '../../model/results/results';
import type { ExportedTable, ImportPlanSummary, PlannedImportInput } from '../../model/workflow/migration-steps';
import { step } from '../run/steps';
import { checkRejectLimit, countExported } from './export';
import { createTarget } from './indexes';
import type { RunningJob } from './prepare';

interface PlannedTable extends Omit<ImportPlanSummary, 'losses'> {
  readonly table: TableRef;
  /** The rows of its parts. */
  readonly rows: number;
  /** Made anew for each task, which so gets the latest tuning. */
  input(): PlannedImportInput;
}

/**
 * Loads every table that has a `to`, and gives the import's number. Nothing is created or written until all of them
 * have passed their checks.
 */
export async function importStage(job: RunningJob, exported: readonly ExportedTable[]): Promise<number> {
  const { run } = job;
  await countExported(job, exported);
  const { generation } = await run.once('import/open', () => step('openImport', job.export), 'plan import');
  const tables = await planTables(job, exported, generation);
  await searchForCollisions(
    job,
    tables.filter(({ keyRanges }) => keyRanges > 0),
  );

  // Cassandra can end up with two versions of a table when schema changes meet.
  const targets = await run.map(
    { key: 'import/create', name: 'create tables', items: tables, concurrency: () => 1 },
    (table) => createTarget(job, table.input()),
  );
  await run.forEach(
    {
      key: 'import/parts',
      name: 'import',
      items: targets,
      tasksOf: ([{ parts }]) => parts,
      rows: rowsOf(tables),
      concurrency: job.concurrency('write'),
    },
    async ([{ table, input }, { targetId }], part) => {
      const counts = await step('importPart', { ...input(), targetId, part });
      addCounts<keyof RowCounts>(job.resultOf(table), counts);
      checkRejectLimit(job, table);
      return counts.written + counts.rejected + counts.expired + counts.duplicates;
    },
  );
  for (const { table } of tables) checkRowCounts(`Table ${table.name}`, job.resultOf(table).read, job.resultOf(table));
  return generation;
}

/** Until this is recorded, running the job again continues it. Afterwards that makes a new export. */
export function finalizeImport(job: RunningJob, generation: number): Promise<void> {
  return job.run.once('import/seal', async () => {
    const warnings = await step('sealImport', { ...job.export, generation, result: job.run.result('completed') });
    for (const table of warnings ?? [])
      job.resultOf(table).warnings = [...(job.resultOf(table).warnings ?? []), table.warning];
  });
}

async function planTables(
  job: RunningJob,
  exported: readonly ExportedTable[],
  generation: number,
): Promise<PlannedTable[]> {
  const items = job.tables.filter(({ to }) => to !== undefined);
  const batch = { key: 'import/plan', name: 'plan import', items, concurrency: job.concurrency('write') } as const;
  const plans = await job.run.map(batch, async (table) => {
    // The export's rejects alone may be too many under this job's maxRejects.
    checkRejectLimit(job, table);
    const { losses, ...plan } = await step('planImport', {
      ...job.inputFor(table),
      generation,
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
      return { ...job.inputFor(table), generation, planId: plan.planId, allowStale, reload };
    },
  }));
}

async function searchForCollisions(job: RunningJob, items: readonly PlannedTable[]): Promise<void> {
  const { run } = job;
  const batch = { items, concurrency: job.concurrency('write') };
  await run.forEach(
    { ...batch, key: 'import/keys/sort', name: 'sort keys', tasksOf: ({ parts }) => parts, rows: rowsOf(items) },
    async ({ input }, part) => (await step('sortKeys', { ...input(), part })).rows,
  );
  await run.forEach(
    { ...batch, key: 'import/keys/compare', name: 'compare keys', tasksOf: ({ keyRanges }) => keyRanges },
    ({ input }, range) => step('compareKeys', { ...input(), range }),
  );
  await run.forEach({ ...batch, key: 'import/keys/judge', name: 'judge keys' }, ({ input }) =>
    step('judgeKeys', input()),
  );
}

function rowsOf(tables: readonly PlannedTable[]): number {
  return tables.reduce((sum, { rows }) => sum + rows, 0);
}
