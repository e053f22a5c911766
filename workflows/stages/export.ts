import { messageOf, RefusedError, SnapshotLostError } from '../../model/errors/errors';
import { rejectBudget, type TableRef, tooManyRejects } from '../../model/job/job';
import { addCounts } from '../../model/results/results';
import type { ExportedTable } from '../../model/workflow/migration-steps';
import { failedWith } from '../run/failures';
import type { ExportKey } from '../run/saved-values';
import { step } from '../run/steps';
import { type RunningJob, totalEstimate } from './prepare';

/** The keys of what must be done again under a new snapshot. */
const UNDER_SNAPSHOT = 'export/snapshot/';
const MAX_LOSSES_WITHOUT_PROGRESS = 5;

/** Stages every table under one snapshot, and writes the manifest. */
export async function exportStage(job: RunningJob): Promise<readonly ExportedTable[]> {
  const exported = job.exported ?? (await exportWithRetries(job));
  await countExported(job, exported);
  return exported;
}

/** Puts the manifest's counts into the job's result. */
export function countExported(job: RunningJob, exported: readonly ExportedTable[]): Promise<void> {
  return job.run.once('export/count', async () => {
    const names = new Set(job.tables.map(({ name }) => name));
    for (const { name, rows, rejected, warnings } of exported.filter((table) => names.has(table.name))) {
      Object.assign(job.resultOf({ name }), {
        read: rows + rejected,
        rejected: rejected || undefined,
        warnings: warnings.length > 0 ? warnings : undefined,
      });
    }
  });
}

async function exportWithRetries(job: RunningJob): Promise<readonly ExportedTable[]> {
  const losses = job.run.variable('export/losses', { mostChunks: 0, fruitless: 0 });
  for (;;) {
    const reached = job.run.variable(`${UNDER_SNAPSHOT}reached`, { chunks: 0 });
    try {
      return await exportUnderSnapshot(job, reached);
    } catch (error) {
      if (!failedWith(error, SnapshotLostError)) throw error;
      losses.fruitless = reached.chunks > losses.mostChunks ? 0 : losses.fruitless + 1;
      losses.mostChunks = Math.max(losses.mostChunks, reached.chunks);
      if (losses.fruitless >= MAX_LOSSES_WITHOUT_PROGRESS) throw tooManySnapshotLosses(error);
    }
    // Chunks that have not changed return at once, and are counted again.
    job.run.forget(UNDER_SNAPSHOT);
    for (const table of job.tables) Object.assign(job.resultOf(table), { read: 0, rejected: undefined });
  }
}

async function exportUnderSnapshot(job: RunningJob, reached: { chunks: number }): Promise<readonly ExportedTable[]> {
  const { run } = job;
  const { epoch } = await run.once(`${UNDER_SNAPSHOT}open`, () => step('openSnapshot', job.export), 'open snapshot');

  const exportTables = async (key: ExportKey, name: string, tables: readonly TableRef[]): Promise<void> => {
    const common = { items: tables, concurrency: job.concurrency('read') };
    const plans = await run.map({ ...common, key: `${key}/plan`, name: `plan ${name}` }, (table) =>
      step('planExport', { ...job.inputFor(table), epoch }),
    );
    const rows = totalEstimate(plans.map(([, plan]) => plan));
    await run.forEach(
      { ...common, key: `${key}/chunks`, name, items: plans, tasksOf: ([, { chunks }]) => chunks, rows },
      async ([table], chunk) => {
        const read = await exportChunk(job, table, epoch, chunk);
        reached.chunks++;
        return read;
      },
    );
    await run.forEach({ ...common, key: `${key}/seal`, name: `seal ${name}` }, (table) =>
      step('sealTable', { ...job.inputFor(table), epoch }),
    );
  };

  const isTransform = (table: TableRef): boolean => job.inputFor(table).table.transform !== undefined;
  const sources = job.tables.filter((table) => !isTransform(table));
  await exportTables(`${UNDER_SNAPSHOT}source`, 'export', sources);
  // A transform may read the transforms before it.
  for (const [index, table] of job.tables.filter(isTransform).entries())
    await exportTables(`${UNDER_SNAPSHOT}transform/${index}`, 'transform', [table]);
  return run.once(`${UNDER_SNAPSHOT}manifest`, () => step('sealExport', { ...job.export, epoch }), 'write manifest');
}

async function exportChunk(job: RunningJob, table: TableRef, epoch: number, chunk: number): Promise<number> {
  const { rows, rejected } = await step('exportChunk', { ...job.inputFor(table), epoch, chunk });
  const result = job.resultOf(table);
  addCounts<'read' | 'rejected'>(result, { read: rows + rejected, ...(rejected > 0 && { rejected }) });
  // A percentage can be checked only once the whole table is read, which sealTable does.
  if (typeof job.inputFor(table).table.maxRejects !== 'string') checkRejectLimit(job, table);
  return rows + rejected;
}

export function checkRejectLimit(job: RunningJob, table: TableRef): void {
  const { read, rejected = 0 } = job.resultOf(table);
  const spec = job.inputFor(table).table;
  if (rejected > rejectBudget(spec, read)) throw new RefusedError(tooManyRejects(job.export.job, spec, rejected));
}

function tooManySnapshotLosses(last: unknown): RefusedError {
  return new RefusedError(
    `The source's snapshot was lost ${MAX_LOSSES_WITHOUT_PROGRESS} times in a row, and the export made no progress. ` +
      'Let the source keep a snapshot for longer, or set `read.snapshot: false` if its tables are not being written. ' +
      `The last error: ${messageOf(last)}`,
  );
}
