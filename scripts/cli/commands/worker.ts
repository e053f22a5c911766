import { Option } from 'commander';
import { freePort, LOOPBACK } from '../../../connectors/host/ports';
import type { NamedConnections } from '../../../model/connections/named-connections';
import { messageOf } from '../../../model/errors/errors';
import { counted } from '../../../model/text/counts';
import { SHARED_TASK_QUEUE } from '../../../model/workflow/protocol';
import type { CommandDefinition } from '../core/command';
import { wholeNumber } from '../core/options';
import { EXIT, type Outcome } from '../core/outcome';

interface Flags {
  readonly connections: string;
  readonly listen?: string;
  readonly slots?: number;
}

const DEFAULT_PORT = 9464;

export const workerCommand: CommandDefinition<Flags> = {
  name: 'worker',
  summary: 'run jobs that have no connections of their own',
  details:
    `It serves the task queue ${SHARED_TASK_QUEUE} until it is stopped, and logs JSON lines to standard error. ` +
    'SIGTERM or Ctrl-C gives running tasks 90 s to finish, and a second signal ends it at once.',
  options: [
    new Option('--connections <file>', 'a file with a top-level `connections`').makeOptionMandatory(),
    new Option('--listen <host:port>', `where /healthz and /metrics are served (default: 127.0.0.1:${DEFAULT_PORT})`),
    new Option('--slots <n>', 'tasks at once (default: by cores and memory)').argParser(wholeNumber(1, 500)),
  ],
  examples: {
    'worker --connections c.yaml': 'serve jobs',
    'worker --connections c.yaml --slots 2': 'use less memory',
  },

  async run(context, _, { connections, listen, slots }) {
    const configs = await context.connectionsFile(connections);
    const { startWorker } = require('../../../workers/worker') as typeof import('../../../workers/worker');
    const log = (level: string, message: string, fields?: object): void =>
      context.note(JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }));
    for (const problem of problemsOf(configs)) log('warn', `Jobs that use this connection will fail: ${problem}`);

    const temporal = await context.temporal();
    // A second worker on one machine takes another port.
    const address = listen ?? `${LOOPBACK}:${await freePort(DEFAULT_PORT)}`;
    const taskQueue = SHARED_TASK_QUEUE;
    const worker = await startWorker({ temporal, configs, taskQueue, slots, listen: address, log: 'json' });
    const fields = { taskQueue, temporal: temporal.connectionOptions.address, port: worker.port };
    const drained: Outcome = { json: { status: 'completed', ...fields }, lines: [], exitCode: EXIT.done };
    context.onInterrupt = async () => {
      log('info', 'Draining. A second signal ends the worker at once.');
      await worker.stop();
      return drained;
    };
    log('info', `Ready, with ${counted(worker.slots, 'slot')}.`, {
      ...fields,
      connections: configs.names,
      ui: temporal.uiUrl,
    });
    await worker.stopped;
    return drained;
  },
};

/** One wrong connection does not keep a worker from serving the others. */
function problemsOf(configs: NamedConnections): string[] {
  return configs.names.flatMap((name) => {
    try {
      configs.get(name);
      return [];
    } catch (error) {
      return [messageOf(error)];
    }
  });
}
