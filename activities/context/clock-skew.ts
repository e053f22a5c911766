import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { clockOffset, clusterTime } from '../../connectors/cassandra/cluster/server-clock';
import { RefusedError } from '../../model/errors/errors';
import type { Job, TableSpec } from '../../model/job/job';
import type { StagedTable } from '../../model/manifest/manifest';
import { counted } from '../../model/text/counts';
import type { Connections } from './connections';

/** Write times decide which write wins. One from a fast clock hides later writes, and one from a slow clock is lost. */

const MOST_SKEW_MS = 2000;

/** Before an export takes its write time: compares the worker's clock with the source's, and with the target's. */
export async function checkExportClocks(connections: Connections, job: Job, importing: boolean): Promise<void> {
  if (job.tables.every(({ write }) => write?.timestamp !== undefined)) return;
  const [source, sourceCluster] = [await connections.source(job), await connections.sourceCluster(job)];
  const sourceTime = sourceCluster ? () => clusterTime(sourceCluster) : source.clock?.bind(source);
  if (sourceTime) await refuseSkew(job.source, sourceTime);
  if (job.tables.every(({ to }) => to === undefined)) return;
  // Files have no clock, so an export of them asks the target too, if that can be reached from here.
  const target = importing
    ? await connections.target(job)
    : !sourceTime && connections.has(job.target) && (await connections.target(job).catch(() => undefined));
  if (target) await refuseSkew(job.target, () => clusterTime(target));
}

/** Before rows are written: the export may have been made elsewhere, by another clock. */
export async function checkTargetClock(
  cluster: Cluster,
  exportId: string,
  table: StagedTable,
  { write }: TableSpec,
): Promise<void> {
  if (write?.timestamp !== undefined) return;
  await refuseSkew(cluster.config.name, () => clusterTime(cluster));
  const ahead = Number(BigInt(table.readTime) / 1000n) - Date.now();
  if (ahead <= 2 * MOST_SKEW_MS) return;
  throw new RefusedError(
    `Export ${exportId} is dated ${inSeconds(ahead)} from now, so its rows would hide every write and delete until then. ` +
      'Correct the clock of the side that made it and export again with --fresh, or set write.timestamp.',
  );
}

async function refuseSkew(connection: string | undefined, serverTime: () => Promise<number>): Promise<void> {
  const offset = await clockOffset(serverTime);
  if (Math.abs(offset) <= MOST_SKEW_MS) return;
  throw new RefusedError(
    `This worker's clock is ${inSeconds(Math.abs(offset))} ${offset < 0 ? 'ahead of' : 'behind'} that of ` +
      `connections.${connection}, and ${inSeconds(MOST_SKEW_MS)} is the limit. Write times decide which write wins, so rows ` +
      'or later changes to them would be lost. Synchronize the clocks, as with NTP, or give the rows a time with write.timestamp.',
  );
}

function inSeconds(milliseconds: number): string {
  return counted(Math.ceil(milliseconds / 1000), 'second');
}
