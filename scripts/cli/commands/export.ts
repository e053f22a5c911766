import type { CommandDefinition } from '../core/command';
import { type ConnectionFlags, connectionsOption, exportOption, freshOption, JOB_ARGUMENT } from '../core/options';
import { jobRunner } from '../jobs/lazy';

interface Flags extends ConnectionFlags {
  readonly export?: string;
  readonly fresh?: boolean;
}

export const exportCommand: CommandDefinition<Flags> = {
  name: 'export',
  summary: 'copy the source to staging',
  details: 'It continues an unfinished export, and otherwise makes a new one.',
  arguments: JOB_ARGUMENT,
  options: [exportOption('the unfinished one, or a new one').conflicts('fresh'), freshOption(), connectionsOption()],
  examples: {
    'export shop.yaml': 'make an export, or continue one',
    'export shop.yaml --fresh': 'abandon an unfinished one',
  },

  async run(session, [path = ''], { connections, export: exportId, fresh }) {
    const file = await session.job(path, { connections, options: { exportId, fresh } });
    return jobRunner().runJob(session, 'exportTables', file);
  },
};
