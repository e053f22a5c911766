import type { Task } from '../../../model/task/task';
import type { Cluster } from '../cluster/cluster';
import { splitByReplicas } from '../cluster/ring';
import type { Page } from '../wire/protocol';
import { type ScanRequest, scanPages } from './scan-pages';

/** Scans a token range that may span several replica sets, one after another, within the task's rate limit. */
export async function* scanTokens(
  cluster: Cluster,
  request: Omit<ScanRequest, 'resume'>,
  task: Task,
): AsyncIterable<Page> {
  for (const range of splitByReplicas(await cluster.ring(request.table.keyspace), request.range)) {
    for await (const page of scanPages(cluster, { ...request, range }, task)) {
      await task.pace(page.rowCount);
      yield page;
    }
  }
}
