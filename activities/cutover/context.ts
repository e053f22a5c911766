import { types } from 'cassandra-driver';
import type { CutoverJob } from '../../model/cutover/job';
import type { Consistency } from '../../model/job/schema';
import type { Cluster } from '../cassandra/cluster';
import type { Connections } from '../connections';
import { CutoverControl } from './control';

const { one, two, three, quorum, all, localQuorum, eachQuorum, localOne } = types.consistencies;
const LEVELS: Readonly<Record<Consistency, number>> = {
  ONE: one,
  TWO: two,
  THREE: three,
  QUORUM: quorum,
  ALL: all,
  LOCAL_QUORUM: localQuorum,
  EACH_QUORUM: eachQuorum,
  LOCAL_ONE: localOne,
};

/** Gives the work the cutover's coordinator, and turns the driver's errors into the shared ones. */
export async function withControl<T>(
  connections: Connections,
  job: CutoverJob,
  work: (control: CutoverControl, cluster: Cluster) => Promise<T>,
): Promise<T> {
  const cluster = await connections.target(job);
  const consistency = LEVELS[job.table.read?.consistency ?? 'LOCAL_QUORUM'];
  try {
    return await work(new CutoverControl(cluster.client, job, consistency), cluster);
  } catch (error) {
    throw cluster.failure(error);
  }
}
