import { type AnalysisFigures, type AnalysisResult, lossesOf } from '../model/analysis/result';
import type { AnalysedTable, AnalysisSubject, PreparedAnalysis } from '../model/analysis/steps';
import type { CutoverJob } from '../model/cutover/job';
import { RefusedError } from '../model/errors/errors';
import type { JobRun } from './run/job-run';
import { runJob } from './run/run-job';
import type { RunState } from './run/run-state';
import { step } from './run/steps';
import { DEFAULT_CONCURRENCY } from './run/tuning';
import { newExportId, totalEstimate } from './stages/prepare';

/** Measures the current key, the job's key and some candidates, and recommends one. It changes nothing in Cassandra. */
export async function analyze(document: unknown, carried?: RunState): Promise<AnalysisResult> {
  let analysis: AnalysisFigures | undefined;
  const result = await runJob(document, carried, async (run) => {
    const prepared = await prepare(run, { document });
    run.updateMemo({ identity: prepared.identity });
    analysis = await measure(run, prepared);
    run.state.tables = analysis.tables.map(({ name, rows }) => ({ name, read: rows }));
  });
  return { ...result, analysis };
}

/**
 * A cutover's first stage. It scans the whole old table, whatever `options.sample` says, and refuses a key that would
 * lose rows. A key that is only too large passes. Its keys in `run` start with `analysis/`.
 */
export async function analyzeCutover(run: JobRun, job: CutoverJob): Promise<AnalysisFigures> {
  const analysis = await measure(run, await prepare(run, { cutover: job }));
  const key = analysis.tables[0]?.keys.find(({ kind }) => kind === 'job');
  if (key?.safety !== 'unsafe') return analysis;
  throw new RefusedError(
    `The new key ${key.primaryKey} cannot hold every row of ${job.table.from}: ${lossesOf(key).join(', and ')}. ` +
      'Nothing was created. Change the key or those rows: `cassferry analyze` on the job file shows examples, and ' +
      'recommends a key.',
  );
}

function prepare(run: JobRun, subject: AnalysisSubject): Promise<PreparedAnalysis> {
  const work = (): Promise<PreparedAnalysis> => step('prepareAnalysis', { ...subject, analysisId: newExportId() });
  return run.once('analysis/prepare', work, 'plan analysis');
}

async function measure(run: JobRun, prepared: PreparedAnalysis): Promise<AnalysisFigures> {
  const { job, analysisId, tables, rowsPerSecond } = prepared;
  const inputFor = (table: AnalysedTable) => ({ job, analysisId, table });
  const common = { items: tables, concurrency: () => prepared.concurrency ?? DEFAULT_CONCURRENCY };
  const rows = totalEstimate(tables);

  await run.once('analysis/cap', async () => run.updateMemo({ caps: { ...run.memo.caps, read: rowsPerSecond } }));
  await run.forEach(
    { ...common, key: 'analysis/chunks', name: 'analyze', tasksOf: ({ chunks }) => chunks, rows },
    async (table, chunk) => (await step('measureChunk', { ...inputFor(table), chunk })).rows,
  );
  const regroupings = await run.map({ ...common, key: 'analysis/plan-ranges', name: 'plan regrouping' }, (table) =>
    step('planRegrouping', inputFor(table)),
  );
  await run.forEach(
    { ...common, key: 'analysis/ranges', name: 'regroup', items: regroupings, tasksOf: ([, { ranges }]) => ranges },
    ([table], range) => step('regroupRange', { ...inputFor(table), range }),
  );
  const finish = (): Promise<AnalysisFigures> => step('finishAnalysis', { job, analysisId, tables: tables.length });
  return run.once('analysis/finish', finish, 'sum up');
}
