import { hostsOf, runNodetool, wordsFor } from '../../connectors/cassandra/nodetool';
import type { CutoverStep, CutoverSteps } from '../../model/cutover/steps';
import { messageOf, RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { Connections } from '../context/connections';

export async function planCleanup(
  connections: Connections,
  { job }: CutoverStep,
): ReturnType<CutoverSteps['planCleanup']> {
  const cluster = await connections.target(job);
  const hosts = hostsOf(cluster);
  if (cluster.config.nodetool) return { hosts, commands: [] };
  return { hosts: [], commands: hosts.map((host) => `nodetool -h ${host} cleanup ${job.from.keyspace}`) };
}

export async function cleanNode(
  connections: Connections,
  { job, host }: CutoverStep & { readonly host: string },
  task: Task,
): Promise<void> {
  const cluster = await connections.target(job);
  const { name, nodetool } = cluster.config;
  const hosts = hostsOf(cluster);
  // Only the cluster's own word names a host for a command. One that has left the ring needs no cleanup.
  if (!hosts.includes(host)) return;
  if (!nodetool)
    throw new RefusedError(`This worker's connections.${name} has no nodetool. Give all workers the same.`);
  try {
    const words = [...wordsFor(nodetool, host, hosts.length), 'cleanup', job.from.keyspace];
    await task.waitFor(runNodetool(words, task.signal));
  } catch (error) {
    task.signal.throwIfAborted();
    throw new RefusedError(
      `Cleanup of ${host} failed: ${messageOf(error)}. Correct connections.${name}.nodetool, or remove it to have the commands printed.`,
    );
  }
}
