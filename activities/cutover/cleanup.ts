import { hostsOf, nodetoolCommand, runNodetool } from '../../connectors/cassandra/cluster/nodetool';
import { messageOf, RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { CutoverInput, CutoverSteps } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';

export async function planCleanup(
  connections: Connections,
  { job }: CutoverInput,
): ReturnType<CutoverSteps['planCleanup']> {
  const cluster = await connections.target(job);
  const hosts = hostsOf(cluster);
  if (cluster.config.nodetool) return { hosts, commands: [] };
  return { hosts: [], commands: hosts.map((host) => `nodetool -h ${host} cleanup ${job.from.keyspace}`) };
}

export async function cleanNode(
  connections: Connections,
  { job, host }: CutoverInput & { readonly host: string },
  task: Task,
): Promise<void> {
  const cluster = await connections.target(job);
  const { name, nodetool } = cluster.config;
  const hosts = hostsOf(cluster);
  // A command runs only for a host that the cluster itself lists. One that has left the ring needs no cleanup.
  if (!hosts.includes(host)) return;
  if (!nodetool)
    throw new RefusedError(`This worker's connections.${name} has no nodetool. Give all workers the same.`);
  try {
    const command = [...nodetoolCommand(nodetool, host, hosts.length), 'cleanup', job.from.keyspace];
    await task.waitFor(runNodetool(command, task.signal));
  } catch (error) {
    task.signal.throwIfAborted();
    throw new RefusedError(
      `Cleanup of ${host} failed: ${messageOf(error)}. Correct connections.${name}.nodetool, or remove it to have the commands printed.`,
    );
  }
}
