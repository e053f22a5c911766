/** The Temporal SDK's side of a worker. It is slow to load, so only a process that starts a worker requires this file. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  DefaultLogger,
  type LogEntry,
  NativeConnection,
  Runtime,
  Worker,
  type WorkerOptions,
} from '@temporalio/worker';
import { messageOf, RefusedError } from '../model/errors/errors';
import type { TemporalService } from './temporal-service';
import { WORKFLOW_BUNDLE } from './workflow-bundle';

export interface RuntimeSettings {
  /** Takes each entry of the SDK's log, and of the steps'. */
  readonly log?: ((entry: LogEntry) => void) | undefined;
  /** Where the SDK serves its metrics and ours, as HOST:PORT. */
  readonly metricsAddress?: string | undefined;
}

export interface Poller {
  /** Settles when the worker has ended and its connection is closed. */
  readonly ended: Promise<void>;
  isPolling(): boolean;
  stopPolling(): void;
}

/** The SDK's own buckets end at 10 s, and a chunk may take an hour. */
const STEP_SECONDS = [0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600];

let installed: RuntimeSettings | undefined;

/** A process has one runtime, so its first worker decides. Gives the settings that are in force. */
export function installRuntime(settings: RuntimeSettings): RuntimeSettings {
  if (installed) return installed;
  const { log, metricsAddress: bindAddress } = settings;
  const prometheus = {
    countersTotalSuffix: true,
    unitSuffix: true,
    useSecondsForDurations: true,
    histogramBucketOverrides: { cassferry_step_milliseconds: STEP_SECONDS.map((seconds) => seconds * 1000) },
  };
  Runtime.install({
    logger: log ? new DefaultLogger('INFO', log) : new DefaultLogger('ERROR', () => {}),
    telemetryOptions: {
      logging: { filter: { core: log ? 'WARN' : 'ERROR', other: 'ERROR' }, forward: {} },
      ...(bindAddress && { metrics: { prometheus: { bindAddress, ...prometheus } } }),
    },
    // The command decides what a signal means.
    shutdownSignals: [],
  });
  installed = settings;
  return settings;
}

export async function startPolling(temporal: TemporalService, options: WorkerOptions): Promise<Poller> {
  installRuntime({});
  const workflowBundle = options.workflowBundle ?? { codePath: builtBundle() };
  const connection = await NativeConnection.connect(temporal.connectionOptions).catch((error: unknown) => {
    throw new RefusedError(
      `The worker cannot reach Temporal at ${temporal.connectionOptions.address}: ${messageOf(error)}. ` +
        'Check TEMPORAL_ADDRESS and the TLS settings.',
    );
  });
  try {
    const worker = await Worker.create({
      connection,
      namespace: temporal.namespace,
      workflowBundle,
      // How long the server keeps offering a workflow's tasks to a worker that may have been killed.
      stickyQueueScheduleToStartTimeout: '2s',
      ...options,
    });
    const isPolling = (): boolean => worker.getState() === 'RUNNING';
    return {
      ended: worker.run().finally(() => connection.close()),
      isPolling,
      stopPolling: () => void (isPolling() && worker.shutdown()),
    };
  } catch (error) {
    await connection.close();
    throw error;
  }
}

/** This file runs from dist/, and under jest from the sources beside it. */
function builtBundle(): string {
  const path = ['..', '../dist'].map((folder) => join(__dirname, folder, WORKFLOW_BUNDLE)).find(existsSync);
  if (path === undefined) throw new RefusedError(`dist/${WORKFLOW_BUNDLE} is missing. Run \`npm run build\`.`);
  return path;
}
