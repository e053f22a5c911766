import { Option } from 'commander';
import type { CommandDefinition } from '../core/command';
import {
  allowStaleOption,
  type ConnectionFlags,
  connectionsOption,
  freshOption,
  JOB_ARGUMENT,
  reloadOption,
} from '../core/options';
import { jobRunner } from '../jobs/lazy';

interface Flags extends ConnectionFlags {
  readonly verify: boolean;
  readonly fresh?: boolean;
  readonly allowStale?: boolean;
  readonly reload?: boolean;
}

export const runCommand: CommandDefinition<Flags> = {
  name: 'run',
  summary: 'export, import and verify, with live progress',
  details:
    'Run again, it attaches to a running job, continues a failed or interrupted one, and makes a new export after a ' +
    'completed one.',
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

  async run(session, [path = ''], { connections, verify, fresh, allowStale, reload }) {
    const options = { verify: verify ? undefined : false, fresh, allowStale, reload };
    const file = await session.job(path, { connections, options });
    return jobRunner().runJob(session, 'migrate', file);
  },
};
