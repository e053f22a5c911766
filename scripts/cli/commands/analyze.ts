import { InvalidArgumentError, Option } from 'commander';
import type { AnalysisJob } from '../../../model/analysis/parse';
import type { AnalysisFigures, AnalysisResult, StoredAnalysis } from '../../../model/analysis/result';
import type { CommandDefinition } from '../core/command';
import type { CliContext } from '../core/context';
import { type ConnectionFlags, connectionsOption, JOB_ARGUMENT, wholeNumber } from '../core/options';
import type { JobFile } from '../job-file/job-file';
import { analysisLines } from '../output/analysis-text';
import { exitCodeOf } from '../output/job-outcome';

function factor(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number, such as 3 or 1.5.');
}

export const analyzeCommand: CommandDefinition<ConnectionFlags> = {
  name: 'analyze',
  summary: 'measure partition keys, and recommend one',
  details:
    "It measures the current key, the job's key and some candidates, and changes nothing in Cassandra. It scans a " +
    'Cassandra source directly, and reads any other source from its latest complete export.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--growth <factor>', 'evaluate the keys for this many times the data (default: 1)').argParser(factor),
    new Option('--max-cells <count>', 'the most cells in a partition (default: 100000)').argParser(
      wholeNumber(1, Number.MAX_SAFE_INTEGER),
    ),
    new Option('--max-size <size>', 'the most bytes in a partition (default: 100MB)'),
    new Option('--sample <share>', 'read only this percentage of the token ring, such as 5%, and estimate'),
    connectionsOption(),
  ],
  examples: {
    'analyze readings.yaml --growth 3': 'find a key that holds three times the data',
    'analyze readings.yaml --sample 2%': 'estimate from a sample of a large table',
  },

  async run(context, [path = ''], { connections, ...options }) {
    const { parseAnalysisJob } =
      require('../../../model/analysis/parse') as typeof import('../../../model/analysis/parse');
    const file = await context.jobOfKind(path, { connections, options }, parseAnalysisJob);
    const { awaitJob, hostJob } = require('../jobs/run-job') as typeof import('../jobs/run-job');
    const result: AnalysisResult = await awaitJob(context, file, await hostJob(context, 'analyze', file));
    const { analysis } = result;
    const figures = analysis && ((await stored(context, file, analysis)) ?? analysis);
    const lines = figures ? analysisLines(figures, !('tables' in file.job)) : [];
    return { json: result, lines, error: result.error?.message, exitCode: exitCodeOf(result) };
  },
};

/** Example keys are row values, which Temporal never sees. A command that can reach staging reads them there. */
async function stored(
  context: CliContext,
  file: JobFile<AnalysisJob>,
  { analysisId }: AnalysisFigures,
): Promise<StoredAnalysis | undefined> {
  if (!file.configs) return undefined;
  const { openAnalysis, readAnalysis } =
    require('../../../activities/analyze/records') as typeof import('../../../activities/analyze/records');
  return readAnalysis(await openAnalysis(context.connections(file), { job: file.job, analysisId }));
}
