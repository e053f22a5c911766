import { isOwnError, RefusedError } from '../../model/errors/errors';
import type { JobRef } from '../../model/job/job';
import type { Connections } from '../context/connections';
import type { SourceIdentity } from '../records/export-records';

export async function identifySource(connections: Connections, job: JobRef): Promise<SourceIdentity> {
  const cluster = await connections.sourceCluster(job);
  return {
    address: connections.sourceAddress(job),
    server: await (await connections.source(job)).identity?.(),
    nodes: cluster?.client.hosts.values().map(({ hostId }) => String(hostId)),
  };
}

/**
 * Says how the job's source is not the recorded one, if it is not. A copy of a database has its identity, so the address
 * counts too, unless `anyAddress` allows for workers that reach one server by different names.
 */
export async function sourceChange(
  connections: Connections,
  job: JobRef,
  recorded: SourceIdentity | undefined,
  { anyAddress = false } = {},
): Promise<string | undefined> {
  if (!recorded) return undefined;
  const now = await unlessAway(() => identifySource(connections, job));
  const address = now?.address ?? (await unlessAway(async () => connections.sourceAddress(job))) ?? recorded.address;
  const isSame =
    now?.nodes && recorded.nodes
      ? now.nodes.some((node) => recorded.nodes?.includes(node))
      : (anyAddress || address === recorded.address) && (!now || now.server === recorded.server);
  if (isSame) return undefined;
  const other = address === recorded.address ? 'leads to another database or schema at that address' : `is ${address}`;
  return `The export was read from ${recorded.address}, and connections.${job.source} now ${other}`;
}

/** An export that is complete needs no source, so one that cannot be asked is no obstacle. */
function unlessAway<T>(ask: () => Promise<T>): Promise<T | undefined> {
  return ask().catch((error: unknown) => (isOwnError(error) ? undefined : Promise.reject(error)));
}

export function otherSourceRefusal(exportId: string, change: string): RefusedError {
  return new RefusedError(
    `Export ${exportId} cannot be continued. ${change}. Point it back to continue that export, or add --fresh to start a new one.`,
  );
}
