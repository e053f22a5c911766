import type { CommandDefinition } from '../core/command';
import {
  allowStaleOption,
  type ConnectionFlags,
  connectionsOption,
  exportOption,
  JOB_ARGUMENT,
  reloadOption,
} from '../core/options';
import { jobRunner } from '../jobs/lazy';

interface Flags extends ConnectionFlags {
  readonly export?: string;
  readonly allowStale?: boolean;
  readonly reload?: boolean;
}

export const importCommand: CommandDefinition<Flags> = {
  name: 'import',
  summary: 'load an export into Cassandra',
  details: 'It needs staging and the target, and no source.',
  arguments: JOB_ARGUMENT,
  options: [exportOption('the latest complete one'), allowStaleOption(), reloadOption(), connectionsOption()],
  examples: {
    'import shop.yaml': 'load the latest complete export',
    'import shop.yaml --export ID': 'load an earlier one',
  },

  async run(session, [path = ''], { connections, export: exportId, allowStale, reload }) {
    const file = await session.job(path, { connections, options: { exportId, allowStale, reload } });
    return jobRunner().runJob(session, 'importTables', file);
  },
};
