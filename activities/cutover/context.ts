import type { Client } from 'cassandra-driver';
import { Cluster } from '../../connectors/cassandra/cluster/cluster';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverSteps } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';
import type { PlainSteps } from '../context/plain-steps';
import { CutoverControl } from './control/cutover-control';

export type CutoverStep<Name extends keyof CutoverSteps> = PlainSteps<CutoverSteps>[Name];

/** Runs `work` with the cutover's coordinator, and converts the driver's errors to those of the model. */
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
    return await work(new CutoverControl(cluster, job, { assumeLocal, clientIn }), cluster);
  } catch (error) {
    throw cluster.failure(error);
  } finally {
    await Promise.all(remote.map((other) => other.close()));
  }
}
