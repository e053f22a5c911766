import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { downloadFolder } from '../../../connectors/host/downloads';
import { wholeNumber } from '../../cli/core/options';

const CONTENDERS = ['cassferry', 'spark', 'spark-tuned', 'cqlsh', 'dsbulk', 'duckdb', 'parquetjs'];

export interface Options {
  readonly rowsScale: number;
  readonly legs?: string[];
  readonly runs: number;
  readonly peerRuns?: number;
  readonly only?: string[];
  readonly json: string;
  readonly peersFrom?: string;
  readonly keep?: boolean;
  readonly warmUp: boolean;
  readonly prepare?: boolean;
}

export function parseOptions(args: readonly string[]): Options {
  return new Command('npm run bench --')
    .description('Times cassferry and its peers on the local stack. docs/internals/benchmarks.md gives the method.')
    .addOption(new Option('--quick', 'a tenth of the rows, and one run').implies({ rowsScale: 0.1, runs: 1 }))
    .option('--rows-scale <factor>', 'multiplies the rows of every data set', factor, 1)
    .option('--legs <a,b>', 'the legs to run, by name or by one word of it', (text) => text.split(','))
    .option('--runs <n>', 'runs of each contender', wholeNumber(1, 100), 3)
    .option('--peer-runs <n>', 'runs of each peer (default: as --runs)', wholeNumber(0, 100))
    .option('--only <a,b>', `the contenders to run: ${CONTENDERS.join(', ')}`, contenders)
    .option('--json <file>', 'where each run is appended', userPath, downloadFolder(join('bench', 'results.jsonl')))
    .option('--peers-from <file>', "take peers' runs of the same size from such a file, and run the others", userPath)
    .option('--keep', 'use the tables and exports that an earlier --keep left, and leave them')
    .option('--no-warm-up', 'the services are warm already')
    .option('--prepare', 'only fetch the peers and generate the data')
    .exitOverride()
    .parse(args, { from: 'user' })
    .opts<Options>();
}

function factor(text: string): number {
  if (Number(text) > 0 && Number(text) <= 100) return Number(text);
  throw new InvalidArgumentError('Give a number above 0, up to 100.');
}

function contenders(text: string): string[] {
  const names = text.split(',');
  if (names.every((name) => CONTENDERS.includes(name))) return names;
  throw new InvalidArgumentError(`The contenders are ${CONTENDERS.join(', ')}.`);
}

/** npm runs a script in the package's folder, wherever it was called from. */
function userPath(text: string): string {
  return resolve(process.env.INIT_CWD ?? '.', text);
}
