import { Option } from 'commander';
import type { ExportSummary } from '../../../activities/records/inventory';
import { JobError, RefusedError } from '../../../model/errors/errors';
import { counted, sumOf } from '../../../model/text/counts';
import type { CommandDefinition, CommandGroup } from '../core/command';
import { type ConnectionFlags, connectionsOption, JOB_ARGUMENT } from '../core/options';
import { decimalBytes, printable, type TableCell, table } from '../terminal/text';

const exportFinder = (): typeof import('../../../connectors/staging/exports') =>
  require('../../../connectors/staging/exports');
const inventory = (): typeof import('../../../activities/records/inventory') =>
  require('../../../activities/records/inventory');

const listCommand: CommandDefinition<ConnectionFlags> = {
  name: 'ls',
  summary: "list a job's exports, newest first",
  arguments: JOB_ARGUMENT,
  options: [connectionsOption()],
  examples: { 'staging ls shop.yaml': 'IDs, states, rows and sizes' },

  async run(context, [path = ''], flags) {
    const file = await context.anyJob(path, flags);
    const { name } = file.job;
    const store = await context.connections(file).staging(file.job);
    await store.check();
    const summaries: ExportSummary[] = [];
    for (const folder of await exportFinder().exportsOf(store, name))
      summaries.push(await inventory().summarizeExport(folder));
    const location = store.locate(`${name}/`);
    const lines = [
      `${counted(summaries.length, 'export')} in ${printable(location)}`,
      ...(summaries.length > 0 ? ['', ...table([HEADINGS, ...summaries.map(cellsOf)])] : []),
      ...summaries.flatMap(({ problem }) => (problem ? ['', printable(problem)] : [])),
    ];
    return { json: { job: name, location, exports: summaries }, lines };
  },
};

const HEADINGS = ['export', 'state', 'import', 'snapshot', 'tables', 'rows', 'size'];

function cellsOf(summary: ExportSummary): TableCell[] {
  const { exportId, state, snapshotTime, tables } = summary;
  const rows = tables && sumOf(tables, (one) => one.rows);
  return [exportId, state, summary.import, snapshotTime, tables?.length, rows, decimalBytes(summary.bytes)];
}

const removeCommand: CommandDefinition<ConnectionFlags & { export?: string; confirm?: string }> = {
  name: 'rm',
  summary: 'remove one export, with its rejected rows',
  details: 'It refuses an export that a running job uses, and any export while a run elsewhere writes to the target.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--export <id>', 'the export, as `staging ls` shows it (required)'),
    new Option('--confirm <name>', "the job's name (required)"),
    connectionsOption(),
  ],
  examples: { 'staging rm shop.yaml --export ID --confirm shop': 'remove that export' },

  async run(context, [path = ''], { connections, export: exportId, confirm }) {
    const file = await context.anyJob(path, { connections });
    const { name } = file.job;
    const isArchive = exportId?.endsWith('-archive');
    if (exportId === undefined || confirm === undefined) {
      const content = isArchive
        ? 'This one may be the only copy of a dropped table.'
        : 'Its rejected rows are removed too.';
      throw new JobError(
        `Removing an export cannot be undone. ${content} Name it with --export ID, from \`cassferry staging ls\`, and add --confirm ${name}.`,
      );
    }
    if (confirm !== name) throw new RefusedError(`--confirm must be the job's name, ${name}. Nothing was removed.`);
    const folder = await exportFinder().findExport(await context.connections(file).staging(file.job), name, exportId);
    const { refuseIfInUse } = require('../jobs/export-in-use') as typeof import('../jobs/export-in-use');
    await refuseIfInUse(context, folder);
    const removed = await inventory().removeExport(folder);
    return {
      json: { job: name, exportId, removed },
      lines: [
        `Removed ${printable(folder.locate())}: ${counted(removed.files, 'file')}, ${decimalBytes(removed.bytes)}.`,
        ...(isArchive ? ["It was a cutover's archive of its old table, which can no longer be restored from it."] : []),
      ],
    };
  },
};

export const stagingCommands: CommandGroup = {
  name: 'staging',
  summary: 'list (ls) and remove (rm) exports',
  commands: [listCommand, removeCommand],
};
