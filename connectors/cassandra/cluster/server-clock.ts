import { SERVER_TIME_QUERY } from '../cql/cell-metadata';
import { select } from '../cql/statements';
import type { Cluster } from './cluster';

/** Returns a clock for the cluster's time in whole seconds. Cells expire by that time, and not by the worker's. */
export async function serverClock(cluster: Cluster): Promise<() => number> {
  const offset = await clockOffset(() => clusterTime(cluster));
  return () => Math.floor((Date.now() + offset) / 1000);
}

/** Milliseconds since 1970. */
export async function clusterTime(cluster: Cluster): Promise<number> {
  const [row] = await cluster.query(select(SERVER_TIME_QUERY).query);
  return Number(row?.get(0));
}

/** How many milliseconds a server's clock is ahead of this worker's, at the least. */
export async function clockOffset(serverTime: () => Promise<number>): Promise<number> {
  const asked = Date.now();
  const [time, answered] = [await serverTime(), Date.now()];
  // A server time between the request and the response is no measurable difference.
  return time < asked ? time - asked : Math.max(time - answered, 0);
}
