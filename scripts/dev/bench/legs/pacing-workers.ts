import { setTimeout as sleep } from 'node:timers/promises';
import { Connection } from '@temporalio/client';
import { msToTs } from '@temporalio/common';
import { messageOf } from '../../../../model/errors/errors';
import { cassferry, connectionsOf, type Job, jsonFile } from '../contenders/cassferry';
import { type Launched, launch } from '../measure/launch';
import type { Bench } from '../services/bench';

/** Workers all poll one queue. In a namespace of their own they take nobody else's jobs, nor lose theirs. */
export const OWN_NAMESPACE = { TEMPORAL_NAMESPACE: 'cassferry-bench' };

/** Runs `work` beside two `cassferry worker`s, each with its own scratch folder. It fails if either ends. */
export async function withTwoWorkers<T>(bench: Bench, job: Job, work: (workers: Launched[]) => Promise<T>): Promise<T> {
  await registerNamespace(bench.variable('TEMPORAL_ADDRESS'));
  const connections = jsonFile(bench, { connections: connectionsOf(bench, job) });
  const args = ['worker', '--connections', connections, '--listen', '127.0.0.1:0'];
  const workers = [1, 2].map(() => launch(cassferry(bench, args, OWN_NAMESPACE)));
  const lost = workers.map(({ ended }) => ended.then(() => Promise.reject(new Error('A worker stopped.'))));
  try {
    return await Promise.race([work(workers), ...lost]);
  } finally {
    for (const worker of workers) worker.kill('SIGTERM');
    await Promise.allSettled(lost);
  }
}

async function registerNamespace(address: string): Promise<void> {
  const connection = await Connection.connect({ address });
  const namespace = OWN_NAMESPACE.TEMPORAL_NAMESPACE;
  try {
    const retention = msToTs('1 day');
    await connection.workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod: retention });
    // The service sees a new namespace only after its cache refreshes.
    await sleep(3000);
  } catch (error) {
    if (!/already exists/i.test(messageOf(error))) throw error;
  } finally {
    await connection.close();
  }
}
