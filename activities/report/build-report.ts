import type { ExportFolder } from '../../connectors/staging/export-folder';
import { exportsOf, findExport } from '../../connectors/staging/exports';
import type { StoredAnalysis } from '../../model/analysis/result';
import { cqlTable } from '../../model/cql/cql-names';
import type { HistoryEntry } from '../../model/cutover/history';
import type { JobRef } from '../../model/job/job';
import { rowsIn } from '../../model/manifest/manifest';
import { addCounts, noRows, type RowCounts } from '../../model/results/results';
import { isExactMatch } from '../../model/results/verdict';
import type { Task } from '../../model/task/task';
import { latestAnalysis } from '../analyze/records';
import type { Connections } from '../context/connections';
import { readHistory } from '../cutover/history';
import { recordsIn } from '../cutover/records';
import { latestImport } from '../records/import-records';
import { type ReasonCount, rejectsOf, summarizeRejects } from '../records/rejects';
import { latestVerification, type VerifyResult } from '../verify/plan/records';
import { NotMeasured } from './inputs/not-measured';
import { attemptsOf, readWork, type TableWork } from './inputs/table-work';
import { phaseTiming } from './inputs/timing';
import type { Report, TableReport } from './report';
import { asLastVerified, cutoverVerdict, reportVerdict } from './report-verdict';
import { storageImpact } from './storage/impact';
import { measureStorage } from './storage/measure';

export interface ReportRequest {
  readonly job: JobRef;
  /** The arguments that name the job in a suggested command. */
  readonly jobArguments?: string;
  readonly isCutover: boolean;
  readonly exportId: string | undefined;
  readonly nodeBytes: number;
}

/** Needs staging. What cannot be read from the source or the target is listed in `notMeasured`. */
export async function buildReport(connections: Connections, request: ReportRequest, task: Task): Promise<Report> {
  const { job, exportId, nodeBytes, isCutover, jobArguments = 'JOB' } = request;
  const notMeasured = new NotMeasured(connections, task);
  const store = await connections.staging(job);
  await store.check();
  const analysis = await notMeasured.attempt('The analysis is left out', () => latestAnalysis(store, job.name));
  const history = isCutover
    ? await notMeasured.attempt('The history is left out', () => readHistory(store, job.name))
    : undefined;
  const common = {
    job: job.name,
    createdAt: new Date().toISOString(),
    analysis: analysis && withoutKeys(analysis),
    history,
  };
  const withVerdict = (report: Omit<Report, 'verdict'>, emptiedAt?: string): Report => ({
    verdict: isCutover ? cutoverVerdict(report, emptiedAt) : reportVerdict(report, jobArguments),
    ...report,
  });
  const exports = await exportsOf(store, job.name);
  if (analysis && exports.length === 0 && exportId === undefined) {
    const reasons = ['The job has no export yet, so there are no counts, times or sizes.'];
    const storage = storageImpact([], nodeBytes);
    return withVerdict({ ...common, state: 'analysed', tables: [], timing: {}, storage, notMeasured: reasons });
  }

  // A cutover makes later exports to check its backfill against, and one as an archive.
  const isBackfill = isCutover && exportId === undefined;
  const backfill = isBackfill ? exports.find((one) => one.exportId.endsWith('-backfill')) : undefined;
  const folder = backfill ?? (await findExport(store, job.name, exportId));
  const verdicts = await newestVerdicts(
    backfill ? [...exports.slice(0, exports.indexOf(backfill)), recordsIn(store, job.name), backfill] : [folder],
  );
  const [manifest, imported] = await Promise.all([folder.manifest(), latestImport(folder)]);
  const work = await readWork(folder, manifest, imported?.importGeneration);
  const reasons = await rejectReasons(folder, notMeasured, task);
  for (const { name, staged, chunks } of work)
    if (staged && chunks.length === 0)
      notMeasured.add('Export times are missing, as the export has no _work folder', name);
  const storage = storageImpact(await measureStorage({ connections, job, folder, notMeasured, task }, work), nodeBytes);
  const afterExport = imported ? (imported.result ? 'imported' : 'import unfinished') : 'exported';
  const state = manifest ? afterExport : 'export unfinished';
  const emptiedAt = backfill && emptiedSince(backfill, history);
  const tables = work.map((one) => {
    const verdict = emptiedAt ? undefined : unlessOutdated(verdicts.get(one.name), one, notMeasured);
    const table = tableReport(one, verdict, reasons.get(one.name) ?? []);
    const counts = { tables: [isCutover ? asLastVerified(table) : table], verified: table.verified };
    return { ...table, matches: verdict && isExactMatch(counts) };
  });
  const report: Omit<Report, 'verdict'> = {
    ...common,
    state,
    exportId: folder.exportId,
    location: folder.locate(),
    snapshotTime: manifest?.snapshotTime,
    tables,
    timing: {
      export: phaseTiming(work.map(({ name, chunks }) => ({ name, periods: chunks }))),
      import: phaseTiming(work.map(({ name, imported: parts }) => ({ name, periods: parts.flatMap(attemptsOf) }))),
    },
    storage,
    notMeasured: notMeasured.sentences,
  };
  return withVerdict(report, emptiedAt);
}

/** When a rollback emptied the new table after this backfill began. An export's ID starts with its time. */
function emptiedSince({ exportId }: ExportFolder, history: readonly HistoryEntry[] = []): string | undefined {
  const digits = (time: string): string => time.replace(/\D/g, '');
  return history.findLast(({ empties, outcome, at }) => empties && outcome === 'done' && digits(at) > digits(exportId))
    ?.at;
}

/** Example keys are row values, and a report is meant to be shared. */
function withoutKeys({ tables, ...analysis }: StoredAnalysis): Report['analysis'] {
  return {
    ...analysis,
    tables: tables.map((table) => ({ ...table, keys: table.keys.map(({ examples: _examples, ...key }) => key) })),
  };
}

async function newestVerdicts(exports: readonly ExportFolder[]): Promise<Map<string, VerifyResult>> {
  for (const folder of exports) {
    const results = await latestVerification(folder);
    if (results.length > 0) return new Map(results.map((result) => [result.name, result]));
  }
  return new Map();
}

/** A verification is out of date if the table was imported again after it. */
function unlessOutdated(
  verdict: VerifyResult | undefined,
  { name, imported }: TableWork,
  notMeasured: NotMeasured,
): VerifyResult | undefined {
  if (!verdict || !imported.some(({ startedAt }) => startedAt > Date.parse(verdict.endedAt))) return verdict;
  notMeasured.add('The latest verification is left out, since the table was imported again after it', name);
  return undefined;
}

async function rejectReasons(
  folder: ExportFolder,
  notMeasured: NotMeasured,
  task: Task,
): Promise<Map<string, readonly ReasonCount[]>> {
  const reasons = new Map<string, readonly ReasonCount[]>();
  for (const found of (await rejectsOf(folder)).filter(({ rejects }) => rejects.length > 0)) {
    const summarize = () => summarizeRejects(folder, { ...found, collisions: [] }, 0, task);
    const summary = await notMeasured.attempt('The reasons for rejects are missing', summarize, found.table);
    reasons.set(found.table, summary?.reasons ?? []);
  }
  return reasons;
}

function tableReport(work: TableWork, verdict: VerifyResult | undefined, reasons: readonly ReasonCount[]): TableReport {
  const { name, spec, staged, importPlan, rejectedByExport: rejected } = work;
  const counts: RowCounts = { ...noRows(), rejected };
  for (const { written, rejected, expired, duplicates } of work.imported)
    addCounts(counts, { written, rejected, expired, duplicates });
  return {
    name,
    from: staged?.from ?? spec?.from,
    to: importPlan ? cqlTable(importPlan.mapping) : spec?.to,
    read: rowsIn(work.parts) + rejected,
    ...(importPlan ? counts : rejected > 0 && { rejected }),
    progress: progressOf(work),
    verify: verdict?.counts,
    partial: verdict?.partial,
    verified: verdict?.passed,
    losses: importPlan?.mapping.losses ?? [],
    warnings: [...(staged?.warnings ?? []), ...(verdict?.warnings ?? [])],
    reasons,
  };
}

function progressOf({ staged, plan, chunks, importPlan, imported, parts }: TableWork): TableReport['progress'] {
  if (!staged) return { phase: 'export', done: chunks.filter(({ isLast }) => isLast).length, all: plan?.chunks.length };
  const isImporting = importPlan && imported.length < parts.length;
  return isImporting ? { phase: 'import', done: imported.length, all: parts.length } : undefined;
}
