import { InvalidArgumentError, Option } from 'commander';
import type { AnalysisJob } from '../../../model/analysis/parse';
import type { AnalysisFigures, AnalysisResult, StoredAnalysis } from '../../../model/analysis/result';
import type { CommandDefinition } from '../core/command';
import type { CliContext } from '../core/context';
import { type ConnectionFlags, connectionsOption, JOB_ARGUMENT, wholeNumber } from '../core/options';
import type { JobFile } from '../job-file/job-file';
import { jobRunner } from '../jobs/lazy';
import { analysisLines } from '../output/analysis-text';
import { exitCodeOf } from '../output/job-outcome';

interface Flags extends ConnectionFlags {
  readonly growth?: number;
  readonly maxCells?: number;
  readonly maxSize?: string;
  readonly sample?: string;
}

function factor(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number, such as 3 or 1.5.');
}

export const analyzeCommand: CommandDefinition<Flags> = {
  name: 'analyze',
  summary: 'measure partition keys, and recommend one',
  details:
    "It measures today's key, the job's and some candidates, and changes nothing in Cassandra. It scans a Cassandra " +
    'source, and reads any other from its latest complete export.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--growth <factor>', 'judge the keys for this many times the data (default: 1)').argParser(factor),
    new Option('--max-cells <count>', 'the most cells in a partition (default: 100000)').argParser(
      wholeNumber(1, Number.MAX_SAFE_INTEGER),
    ),
    new Option('--max-size <size>', 'the most bytes in a partition (default: 100MB)'),
    new Option('--sample <share>', 'read only this share of the token ring, such as 5%, and estimate'),
    connectionsOption(),
  ],
  examples: {
    'analyze readings.yaml --growth 3': 'find a key that holds three times the data',
    'analyze readings.yaml --sample 2%': 'take a quick look at a large table',
  },

  async run(session, [path = ''], { connections, growth, maxCells, maxSize, sample }) {
    const { parseAnalysisJob } =
      require('../../../model/analysis/parse') as typeof import('../../../model/analysis/parse');
    const options = { growth, maxCells, maxSize, sample };
    const file = await session.jobOfKind(path, { connections, options }, parseAnalysisJob);
    const { awaitJob, hostJob } = jobRunner();
    const result: AnalysisResult = await awaitJob(session, file, await hostJob(session, 'analyze', file));
    const { analysis } = result;
    return {
      json: result,
      lines: analysis
        ? analysisLines((await stored(session, file, analysis)) ?? analysis, !('tables' in file.job))
        : [],
      error: result.error?.message,
      exitCode: exitCodeOf(result),
    };
  },
};

/** Example keys are row values, which Temporal never sees. A command that can reach staging reads them there. */
async function stored(
  session: CliContext,
  file: JobFile<AnalysisJob>,
  { analysisId }: AnalysisFigures,
): Promise<StoredAnalysis | undefined> {
  if (!file.book) return undefined;
  const { openAnalysis, readAnalysis } =
    require('../../../activities/analyze/records') as typeof import('../../../activities/analyze/records');
  return readAnalysis(await openAnalysis(session.connections(file), { job: file.job, analysisId }));
}
