import { Option } from 'commander';
import type { CommandDefinition } from '../core/command';
import { allowStaleOption, type ConnectionFlags, connectionsOption, exportOption, JOB_ARGUMENT } from '../core/options';
import { jobRunner } from '../jobs/lazy';

interface Flags extends ConnectionFlags {
  readonly export?: string;
  readonly repair?: boolean;
  readonly exact?: boolean;
  readonly deleteExtra?: string[];
  readonly allowPartial?: boolean;
  readonly allowStale?: boolean;
}

export const verifyCommand: CommandDefinition<Flags> = {
  name: 'verify',
  summary: 'compare Cassandra with an export, and repair it',
  details: 'It exits with 4 if differences remain. It changes the target only with --repair or --delete-extra.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--repair', 'rewrite missing and different rows, never over a newer write, and check them again'),
    new Option('--exact', 'excuse nothing: extra, newer, rejected and duplicate rows all count'),
    new Option(
      '--delete-extra <keyspace.table>',
      'delete the rows that only this table has; repeat it for more tables',
    ).argParser((table: string, earlier: string[] = []) => [...earlier, table]),
    new Option('--allow-partial', 'let --delete-extra act although the export holds only a part of the source'),
    exportOption('the latest complete one'),
    allowStaleOption(),
    connectionsOption(),
  ],
  examples: {
    'verify shop.yaml': 'count missing, different and extra rows',
    'verify shop.yaml --repair': 'rewrite the missing and different ones',
    'verify shop.yaml --repair --delete-extra shop.orders': 'and delete the extra rows of one table',
  },

  async run(
    session,
    [path = ''],
    { connections, export: exportId, repair, exact, deleteExtra, allowPartial, allowStale },
  ) {
    const file = await session.job(path, {
      connections,
      options: { exportId, repair, exact, deleteExtra, allowPartial, allowStale },
    });
    return jobRunner().runJob(session, 'verifyTables', file);
  },
};
