import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import type { Source } from '../../connectors/source/source';
import { ExportFolder } from '../../connectors/staging/export-folder';
import type { Store } from '../../connectors/staging/store';
import type { JobRef } from '../../model/job/job';
import type { ExportRef } from '../../model/workflow/migration-steps';

/** A worker's named connections: all that a job can reach. Each is opened on first use and then shared. */
export interface Connections {
  source(job: JobRef): Promise<Source>;
  staging(job: JobRef): Promise<Store>;
  target(job: JobRef): Promise<Cluster>;
  /** The source as a cluster, where it is a Cassandra that this worker knows. */
  sourceCluster(job: JobRef): Promise<Cluster | undefined>;
  /** The source as a store, where it is a folder. */
  sourceFolder(job: JobRef): Promise<Store | undefined>;
  /** Where the source's connection points, with no login. */
  sourceAddress(job: JobRef): string;
  has(name: string | undefined): boolean;
  /** The text with every password masked. */
  scrub(text: string): string;
  close(): Promise<void>;
}

export async function folderOf(connections: Connections, { job, exportId }: ExportRef): Promise<ExportFolder> {
  return new ExportFolder(await connections.staging(job), job.name, exportId);
}
