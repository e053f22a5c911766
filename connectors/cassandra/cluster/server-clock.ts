import type { Cluster } from './cluster';

/** A function for the cluster's time in whole seconds, by which cells expire, whatever the worker's own clock says. */
export async function serverClock(cluster: Cluster): Promise<() => number> {
  const offset = await clockOffset(() => clusterTime(cluster));
  return () => Math.floor((Date.now() + offset) / 1000);
}

/** Milliseconds since 1970. */
export async function clusterTime(cluster: Cluster): Promise<number> {
  const [row] = await cluster.query('SELECT toUnixTimestamp(now()) AS time FROM system.local');
  return Number(row?.time);
}

/** How many milliseconds a server's clock is ahead of this worker's, at the least. */
export async function clockOffset(serverTime: () => Promise<number>): Promise<number> {
  const asked = Date.now();
  const [time, answered] = [await serverTime(), Date.now()];
  // A time between asking and hearing shows no difference that could be measured.
  return time < asked ? time - asked : Math.max(time - answered, 0);
}
