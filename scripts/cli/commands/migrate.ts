/** The commands that run a migration, or one stage of it. */
import { Option } from 'commander';
import type { WorkflowType } from '../../../model/workflow/protocol';
import type { CommandDefinition } from '../core/command';
import { type ConnectionFlags, connectionsOption, exportOption, JOB_ARGUMENT } from '../core/options';

type Flags = ConnectionFlags & { readonly export?: string; readonly verify?: boolean };

const freshOption = (): Option => new Option('--fresh', 'abandon an unfinished export and start a new one');

const allowStaleOption = (): Option =>
  new Option('--allow-stale', "accept an export older than the target's gc_grace_seconds; deleted rows may come back");

const reloadOption = (): Option =>
  new Option('--reload', 'load unchanged files again, overwriting later changes to their rows');

/** The `run` of a command that starts a workflow on a job file. Each flag is the job option of the same name. */
function runsWorkflow(type: WorkflowType): CommandDefinition<Flags>['run'] {
  return async (context, [path = ''], { connections, export: exportId, verify, ...others }) => {
    // Commander sets `verify` to true unless --no-verify is given, which must not override the job file.
    const options = { exportId, verify: verify ? undefined : verify, ...others };
    const file = await context.job(path, { connections, options });
    const { runJob } = require('../jobs/run-job') as typeof import('../jobs/run-job');
    return runJob(context, type, file);
  };
}

const runCommand: CommandDefinition = {
  name: 'run',
  summary: 'export, import and verify, with live progress',
  details:
    'When run again, it attaches to a running job, continues a failed or interrupted one, and makes a new export ' +
    'after a completed one.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--no-verify', 'stop after the import'),
    freshOption(),
    allowStaleOption(),
    reloadOption(),
    connectionsOption(),
  ],
  examples: {
    'run shop.yaml': 'start the job, or continue it',
    'run shop.yaml --fresh': 'start over with a new export',
    'run shop.yaml --json': 'print the counts as JSON',
  },
  run: runsWorkflow('migrate'),
};

const exportCommand: CommandDefinition = {
  name: 'export',
  summary: 'copy the source to staging',
  details: 'It continues an unfinished export, and otherwise makes a new one.',
  arguments: JOB_ARGUMENT,
  options: [exportOption('the unfinished one, or a new one').conflicts('fresh'), freshOption(), connectionsOption()],
  examples: {
    'export shop.yaml': 'make an export, or continue one',
    'export shop.yaml --fresh': 'abandon an unfinished one',
  },
  run: runsWorkflow('exportTables'),
};

const importCommand: CommandDefinition = {
  name: 'import',
  summary: 'load an export into Cassandra',
  details: 'It needs staging and the target, and no source.',
  arguments: JOB_ARGUMENT,
  options: [exportOption('the latest complete one'), allowStaleOption(), reloadOption(), connectionsOption()],
  examples: {
    'import shop.yaml': 'load the latest complete export',
    'import shop.yaml --export ID': 'load an earlier one',
  },
  run: runsWorkflow('importTables'),
};

const verifyCommand: CommandDefinition = {
  name: 'verify',
  summary: 'compare Cassandra with an export, and repair it',
  details: 'It exits with 4 if differences remain. It changes the target only with --repair or --delete-extra.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--repair', 'rewrite and recheck missing and different rows; it never overwrites a newer write'),
    new Option('--exact', 'also fail on extra, newer, rejected and duplicate rows'),
    new Option(
      '--delete-extra <keyspace.table>',
      'delete the rows that only this table has; repeat it for more tables',
    ).argParser((table: string, earlier: string[] = []) => [...earlier, table]),
    new Option('--allow-partial', 'allow --delete-extra even if the export holds only a part of the source'),
    exportOption('the latest complete one'),
    allowStaleOption(),
    connectionsOption(),
  ],
  examples: {
    'verify shop.yaml': 'count missing, different and extra rows',
    'verify shop.yaml --repair': 'rewrite the missing and different ones',
    'verify shop.yaml --repair --delete-extra shop.orders': 'and delete the extra rows of one table',
  },
  run: runsWorkflow('verifyTables'),
};

export const migrateCommands = [runCommand, exportCommand, importCommand, verifyCommand];
