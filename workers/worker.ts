import type { Step } from '../activities/context/abort-guard';
import type { StepTable } from '../activities/temporal/activities';
import type { Timing } from '../activities/temporal/timing';
import { workerIdentity } from '../client/workers';
import { freePort, LOOPBACK } from '../connectors/host/ports';
import type { NamedConnections } from '../model/connections/named-connections';
import { SHARED_TASK_QUEUE } from '../model/workflow/protocol';
import { jsonLogLine } from './json-log';
import { serveMonitor } from './monitor';
import type { Poller } from './runtime';
import { defaultSlots } from './slots';
import type { TemporalService } from './temporal-service';

export { ownTaskQueue } from './task-queue';
export { withWorkflowWorker } from './workflow-worker';

export interface WorkerSettings {
  readonly temporal: TemporalService;
  readonly configs: NamedConnections;
  readonly taskQueue: string;
  /** How many tasks it runs at once. */
  readonly slots?: number | undefined;
  /** PORT or HOST:PORT, for /healthz and /metrics. */
  readonly listen?: string | undefined;
  /** `json` writes a line for each event to standard error. By default the worker is quiet. */
  readonly log?: 'quiet' | 'json' | undefined;
  /** Tests give steps of their own, and shorter waits. */
  readonly steps?: StepTable;
  readonly timing?: Partial<Timing>;
}

export interface RunningWorker {
  /** Resolves when the worker has stopped, and rejects if it fails. */
  readonly stopped: Promise<void>;
  readonly slots: number;
  /** The port of /healthz and /metrics. */
  readonly port: number | undefined;
  /**
   * Takes no more tasks, gives the running ones `drainSeconds` to finish, and then hands them back for another worker
   * to continue. The default is 90 on the shared queue, and 0 for a command's own worker. A second call may shorten it.
   */
  stop(drainSeconds?: number): Promise<void>;
}

const SHARED_DRAIN_SECONDS = 90;

export async function startWorker(settings: WorkerSettings): Promise<RunningWorker> {
  const { temporal, configs, taskQueue, listen, slots = defaultSlots() } = settings;
  const { installRuntime, startPolling } = require('./runtime') as typeof import('./runtime');
  const { WorkerConnections } = require('./connections') as typeof import('./connections');
  const { asActivities } =
    require('../activities/temporal/activities') as typeof import('../activities/temporal/activities');

  const { metricsAddress } = installRuntime({
    metricsAddress: listen === undefined ? undefined : `${LOOPBACK}:${await freePort()}`,
    log:
      settings.log === 'json'
        ? (entry) => process.stderr.write(jsonLogLine(entry, (text) => configs.scrub(text)))
        : undefined,
  });
  let poller: Poller | undefined;
  const monitored = { isHealthy: () => poller?.isPolling() ?? false, metricsAddress: () => metricsAddress };
  const monitor = listen === undefined ? undefined : await serveMonitor(listen, monitored);

  const isShared = taskQueue === SHARED_TASK_QUEUE;
  const connections = new WorkerConnections(configs);
  const shutdown = new AbortController();
  const identity = workerIdentity();
  const host = {
    connections,
    client: temporal.client,
    identity,
    shutdownSignal: shutdown.signal,
    timing: settings.timing,
  };
  const findStep = (name: string): Step | undefined => (settings.steps ? settings.steps[name] : steps().findStep(name));
  // The SDK starts a thread for workflows and waits half a second for it. The steps load meanwhile.
  process.once('worker', steps);
  try {
    poller = await startPolling(temporal, {
      taskQueue,
      identity,
      activities: asActivities(findStep, host),
      maxConcurrentActivityTaskExecutions: slots,
      maxCachedWorkflows: 50,
      maxHeartbeatThrottleInterval: '1s',
      // `stop` ends the tasks itself, so that it can be told when.
      shutdownGraceTime: '1 day',
      // After an upgrade no older worker will come for a command's job. Once failed, it continues from staging.
      workflowFailureErrorTypes: { '*': isShared ? [] : ['NondeterminismError'] },
    });
  } catch (error) {
    monitor?.close();
    throw error;
  } finally {
    process.off('worker', steps);
  }

  const { ended, stopPolling } = poller;
  const stopped = ended.finally(() => {
    monitor?.close();
    return connections.close();
  });
  // A caller may learn of a failure only when it calls `stop`.
  stopped.catch(() => {});
  const stop = (drainSeconds = isShared ? SHARED_DRAIN_SECONDS : 0): Promise<void> => {
    stopPolling();
    const drain = setTimeout(() => shutdown.abort(), drainSeconds * 1000);
    return stopped.finally(() => clearTimeout(drain));
  };
  return { stopped, stop, slots, port: monitor?.port };
}

function steps(): typeof import('./steps') {
  return require('./steps');
}
