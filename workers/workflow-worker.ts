import { setTimeout as sleep } from 'node:timers/promises';
import type { TemporalService } from './temporal-service';

/** A running worker answers well within this time. */
const RESPONSE_TIMEOUT_MS = 750;

/**
 * Does `work`, such as a query, an update, or a cancellation and the wait for it, also when the job's command was
 * interrupted. If no answer comes soon, a worker that runs workflows and no steps serves the queue until `work` ends.
 */
export async function withWorkflowWorker<T>(
  temporal: TemporalService,
  taskQueue: string,
  work: () => Promise<T>,
): Promise<T> {
  const working = work();
  const isLate = await Promise.race([working.then(() => false), sleep(RESPONSE_TIMEOUT_MS, true, { ref: false })]);
  if (!isLate) return working;
  const { startPolling } = require('./runtime') as typeof import('./runtime');
  // With no cache the server does not tie the workflow to this worker, which is about to leave.
  const poller = await startPolling(temporal, { taskQueue, maxCachedWorkflows: 0 });
  try {
    return await Promise.race([working, poller.ended.then(() => working)]);
  } finally {
    poller.stopPolling();
    await poller.ended;
  }
}
