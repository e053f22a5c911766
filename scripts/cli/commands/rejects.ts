import { Option } from 'commander';
import type { RejectSummary, RowFileSample } from '../../../activities/records/rejects';
import { RefusedError } from '../../../model/errors/errors';
import { counted, sumOf } from '../../../model/text/counts';
import { suggest } from '../../../model/text/names';
import type { CommandDefinition } from '../core/command';
import { type ConnectionFlags, connectionsOption, exportOption, JOB_ARGUMENT, wholeNumber } from '../core/options';
import { indented, printable, rowLines, table } from '../terminal/text';

interface Flags extends ConnectionFlags {
  readonly export?: string;
  readonly table?: string;
  readonly limit: number;
}

const MAX_REASONS = 20;
const MAX_FILES = 5;

export const rejectsCommand: CommandDefinition<Flags> = {
  name: 'rejects',
  summary: 'show which rows were rejected, and why',
  details: 'It covers an export and its latest import, finished or not, and rows whose keys collide.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--table <name>', 'only this table'),
    new Option('--limit <n>', 'rows to show for each table').argParser(wholeNumber(0, 100_000)).default(5),
    exportOption('the latest'),
    connectionsOption(),
  ],
  examples: {
    'rejects shop.yaml': 'counts by reason, and a few rows',
    'rejects shop.yaml --table orders --limit 50': 'more of one table',
  },

  async run(context, [path = ''], { connections, export: wanted, table: only, limit }) {
    const file = await context.job(path, { connections });
    const store = await context.connections(file).staging(file.job);
    const { findExport } =
      require('../../../connectors/staging/exports') as typeof import('../../../connectors/staging/exports');
    const { rejectsOf, summarizeRejects } =
      require('../../../activities/records/rejects') as typeof import('../../../activities/records/rejects');

    const folder = await findExport(store, file.job.name, wanted ?? file.job.options.exportId);
    const { exportId } = folder;
    const all = await rejectsOf(folder);
    const chosen = all.filter((found) => only === undefined || found.table === only);
    if (only !== undefined && chosen.length === 0) {
      const names = all.map((found) => found.table);
      throw new RefusedError(`Export ${exportId} has no table ${only}. ${suggest(only, names)}`);
    }
    const tables: RejectSummary[] = [];
    for (const found of chosen)
      tables.push(await context.runStep((task) => summarizeRejects(folder, found, limit, task)));

    const total = sumOf(tables, ({ rejected }) => rejected);
    const scope = printable(`${only === undefined ? 'Export' : `Table ${only} of export`} ${exportId}`);
    return {
      json: { job: file.job.name, exportId, rejected: total, tables },
      lines: [`${scope} has ${counted(total, 'rejected row')}.`, ...tables.flatMap(blockOf)],
    };
  },
};

function blockOf(summary: RejectSummary): string[] {
  const { name, rejected, reasons, collisions } = summary;
  const counts = [
    ...table([
      ['rows', 'column', 'reason'],
      ...reasons.slice(0, MAX_REASONS).map(({ rows, column, reason }) => [rows, column ?? '', reason]),
    ]),
    ...(reasons.length > MAX_REASONS ? [`and ${counted(reasons.length - MAX_REASONS, 'more reason')}`] : []),
  ];
  const block = (title: string, lines: string[]): string[] => ['', `${printable(name)}: ${title}`, ...indented(lines)];
  return [
    ...(rejected > 0 ? block(counted(rejected, 'rejected row'), [...counts, ...sampleLines(summary)]) : []),
    ...(collisions ? block('examples of rows that collide', sampleLines(collisions)) : []),
  ];
}

function sampleLines({ sample, files }: RowFileSample): string[] {
  const isUseful = (name: string): boolean =>
    name !== '_writetime' && (!name.startsWith('_') || sample.some((row) => row[name] !== null));
  const names = Object.keys(sample[0] ?? {}).filter(isUseful);
  const rows = sample.map((row) => names.map((name) => row[name] ?? null));
  return [
    ...(rows.length > 0 ? ['', ...rowLines(names, rows)] : []),
    ...['', 'The whole rows, as Parquet:', ...indented(files.slice(0, MAX_FILES).map(printable))],
    ...(files.length > MAX_FILES
      ? [`  and ${counted(files.length - MAX_FILES, 'more file')}, which --json lists`]
      : []),
  ];
}
