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
 * Describes how the job's source differs from the recorded one, if it does. A copy of a database reports the same
 * identifier, so the address is compared too, unless `anyAddress` allows workers to reach one server by different
 * names.
 */
export async function sourceChange(
  connections: Connections,
  job: JobRef,
  recorded: SourceIdentity | undefined,
  { anyAddress = false } = {},
): Promise<string | undefined> {
  if (!recorded) return undefined;
  const now = await unlessUnreachable(() => identifySource(connections, job));
  const address =
    now?.address ?? (await unlessUnreachable(async () => connections.sourceAddress(job))) ?? recorded.address;
  const isSame =
    now?.nodes && recorded.nodes
      ? now.nodes.some((node) => recorded.nodes?.includes(node))
      : (anyAddress || address === recorded.address) && (!now || now.server === recorded.server);
  if (isSame) return undefined;
  const other = address === recorded.address ? 'leads to another database or schema at that address' : `is ${address}`;
  return `The export was read from ${recorded.address}, and connections.${job.source} now ${other}`;
}

/** A complete export needs no source, so an unreachable source is not an error. */
function unlessUnreachable<T>(ask: () => Promise<T>): Promise<T | undefined> {
  return ask().catch((error: unknown) => (isOwnError(error) ? undefined : Promise.reject(error)));
}

export function otherSourceRefusal(exportId: string, change: string): RefusedError {
  return new RefusedError(
    `Export ${exportId} cannot be continued. ${change}. Restore the connection's address to continue that export, or add --fresh to start a new one.`,
  );
}
