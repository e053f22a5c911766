import type { ExportFolder } from '../../connectors/staging/export-folder';
import {
  ANALYSIS_FORMAT,
  type AnalysisFigures,
  type StoredAnalysis,
  type StoredKey,
  type TableFigures,
} from '../../model/analysis/result';
import type { AnalysisRef } from '../../model/analysis/steps';
import { indexes, mapInParallel } from '../../model/concurrency/parallel';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';
import type { ChunkRecord } from './measure-chunk';
import { openAnalysis, RESULT, type TablePlan, WORK, workPaths } from './records';
import type { Regrouping } from './regroup';
import { type StatisticsRecord, TableStatistics } from './statistics';
import { summarizeTable } from './summarize-table';

/** With more tables, only staging has the candidates that were not recommended, to keep the result small. */
const TABLES_IN_FULL = 20;

export async function finishAnalysis(
  connections: Connections,
  input: AnalysisRef & { readonly tables: number },
  task: Task,
): Promise<AnalysisFigures> {
  const folder = await openAnalysis(connections, input);
  const { analysisId, settings, tables } = await folder.once<StoredAnalysis>(RESULT, async () => {
    const plans = await mapInParallel(indexes(input.tables), 8, (table) =>
      folder.require<TablePlan>(workPaths(table).plan),
    );
    return {
      formatVersion: ANALYSIS_FORMAT,
      job: input.job.name,
      analysisId: input.analysisId,
      location: folder.locate(RESULT),
      // The tables' settings differ only in `sample`, since an export is never sampled.
      settings: plans.map((plan) => plan.settings).reduce((least, own) => (own.sample < least.sample ? own : least)),
      tables: await mapInParallel(plans, 1, (plan, table) => mergeTable(folder, plan, table, task)),
      completedAt: new Date().toISOString(),
    };
  });
  const working = await task.waitFor(folder.list(WORK));
  await task.waitFor(folder.remove(working.map(({ path }) => path)));
  const figures = tables.map((table) => figuresOf(table, tables.length <= TABLES_IN_FULL));
  return { analysisId, location: folder.locate(RESULT), settings, tables: figures };
}

async function mergeTable(folder: ExportFolder, plan: TablePlan, table: number, task: Task) {
  const paths = workPaths(table);
  const { ranges } = await folder.require<Regrouping>(paths.regrouping);
  const statistics = new TableStatistics(plan);
  const merge = (record: StatisticsRecord): void => {
    statistics.merge(record);
    task.signal.throwIfAborted();
    task.advance();
  };
  await mapInParallel(indexes(plan.chunks), 8, async (chunk) =>
    merge((await folder.require<ChunkRecord>(paths.chunk(chunk))).findings),
  );
  await mapInParallel(indexes(ranges), 8, async (range) => merge(await folder.require(paths.range(range))));
  return summarizeTable(plan, statistics);
}

function figuresOf(table: TableFigures<StoredKey>, inFull: boolean): TableFigures {
  const { recommendation } = table;
  const best = table.keys[recommendation?.key ?? -1];
  const keys = table.keys.filter((key) => inFull || key === best || key.kind === 'today' || key.kind === 'job');
  return {
    ...table,
    keys: keys.map(({ histograms: _histograms, examples: _examples, ...figures }) => figures),
    recommendation: recommendation && best && { ...recommendation, key: keys.indexOf(best) },
  };
}
