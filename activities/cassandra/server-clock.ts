import type { Cluster } from './cluster';

/** A function for the cluster's time in whole seconds, by which cells expire, whatever the worker's own clock says. */
export async function serverClock(cluster: Cluster): Promise<() => number> {
  const asked = Date.now();
  const [row] = await cluster.query('SELECT toUnixTimestamp(now()) AS time FROM system.local');
  const [time, answered] = [Number(row?.time), Date.now()];
  // A time between asking and hearing shows no difference that could be measured.
  const offset = time < asked ? time - asked : Math.max(time - answered, 0);
  return () => Math.floor((Date.now() + offset) / 1000);
}
