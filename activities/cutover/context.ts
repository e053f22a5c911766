import type { Client } from 'cassandra-driver';
import { Cluster } from '../../connectors/cassandra/cluster/cluster';
import type { CutoverJob } from '../../model/cutover/job';
import type { Connections } from '../context/connections';
import { CutoverControl } from './control';

/** Gives the work the cutover's coordinator, and turns the driver's errors into the shared ones. */
export async function withControl<T>(
  connections: Connections,
  job: CutoverJob,
  work: (control: CutoverControl, cluster: Cluster) => Promise<T>,
): Promise<T> {
  const cluster = await connections.target(job);
  const remote: Cluster[] = [];
  const clientIn = async (dc: string): Promise<Client> => {
    if (dc === cluster.dc) return cluster.client;
    const other = await Cluster.connect({ ...cluster.config, dc });
    remote.push(other);
    return other.client;
  };
  const assumeLocal = (job.table.read?.consistency ?? 'LOCAL_QUORUM').startsWith('LOCAL_');
  try {
    return await work(new CutoverControl(cluster.client, job, { assumeLocal, clientIn }), cluster);
  } catch (error) {
    throw cluster.failure(error);
  } finally {
    await Promise.all(remote.map((other) => other.close()));
  }
}
