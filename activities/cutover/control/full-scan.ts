import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { evenRange } from '../../../connectors/cassandra/cluster/ring';
import { type ScanRequest, scanPages } from '../../../connectors/cassandra/scan/scan-pages';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import type { Cell } from '../../../model/values/elements';

type Request = Pick<ScanRequest, 'table' | 'selectors' | 'distinct'> &
  Partial<Pick<ScanRequest, 'range'>> & { readonly pageRows: number };

/** The pages of a token range, or without one of the whole table. */
export type FullScan = (request: Request) => AsyncIterable<Cell[][]>;

/** It does not prefetch: a page that waited through a pause would have outdated rows and TTLs. */
export function fullScan(cluster: Cluster, consistency: Consistency, task: Task | undefined): FullScan {
  return async function* ({ range = evenRange(0, 1), pageRows, ...rest }) {
    const request = { ...rest, range, consistency, pageSize: pageRows, prefetch: false };
    for await (const page of scanPages(cluster, request, task)) yield rowsOf(page);
  };
}
