import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { evenRange } from '../../../connectors/cassandra/cluster/ring';
import { type ScanRequest, scanPages } from '../../../connectors/cassandra/scan/scan-pages';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import type { Cell } from '../../../model/values/elements';

export interface Scanner {
  readonly cluster: Cluster;
  readonly consistency: Consistency;
  readonly task: Task | undefined;
}

/** Without `range` it reads the whole table. It does not prefetch: after a pause, that page would be outdated. */
export async function* fullScan(
  { cluster, consistency, task }: Scanner,
  query: Pick<ScanRequest, 'table' | 'selectors' | 'distinct'> & { readonly pageRows: number },
  range = evenRange(0, 1),
): AsyncIterable<Cell[][]> {
  const request = { ...query, range, consistency, pageSize: query.pageRows, prefetch: false };
  for await (const page of scanPages(cluster, request, task)) yield rowsOf(page);
}
