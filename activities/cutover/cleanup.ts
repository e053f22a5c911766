import { hostsOf, nodetoolCommand, runNodetool } from '../../connectors/cassandra/cluster/nodetool';
import { messageOf, RefusedError } from '../../model/errors/errors';
import type { CutoverStep } from './context';

export const planCleanup: CutoverStep<'planCleanup'> = async (connections, { job }) => {
  const cluster = await connections.target(job);
  const hosts = hostsOf(cluster);
  if (cluster.config.nodetool) return { hosts, commands: [] };
  return { hosts: [], commands: hosts.map((host) => `nodetool -h ${host} cleanup ${job.from.keyspace}`) };
};

export const cleanNode: CutoverStep<'cleanNode'> = async (connections, { job, host }, task) => {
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
};
