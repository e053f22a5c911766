import { cqlName } from '../../model/cql-names';
import type { TableSpec } from '../../model/job/job';
import type { CheckStep } from '../../model/verify-steps';
import type { Cluster } from '../cassandra/cluster';
import { stretchesOf, type TokenRange } from '../cassandra/ring';
import { scanPages } from '../cassandra/scan/scan-pages';
import type { Page } from '../cassandra/wire/protocol';
import type { Connections } from '../connections';
import { RowShape, skipCells } from '../rows/row-shape';
import type { Task } from '../task';
import { bucketOfToken, Digests, tokensOf } from './digests';
import { type CheckPlan, checkContext } from './records';

/** The target's values, in the order of the mapping's columns, so that a row has the very bytes of its staged form. */
export async function* targetPages(
  cluster: Cluster,
  { mapping }: CheckPlan,
  { read }: TableSpec,
  tokens: TokenRange,
  task: Task,
): AsyncIterable<Page> {
  const request = {
    table: mapping,
    selectors: mapping.columns.map(({ name }) => cqlName(name)),
    consistency: read?.consistency,
  };
  for (const range of stretchesOf(await cluster.ring(mapping.keyspace), tokens)) {
    for await (const page of scanPages(cluster, { ...request, range }, task)) {
      await task.pace(page.rowCount);
      yield page;
    }
  }
}

export async function digestRange(
  connections: Connections,
  step: CheckStep & { readonly range: number },
  task: Task,
): Promise<{ rows: number }> {
  const { folder, records, plan } = await checkContext(connections, step);
  const edge = (range: number): number => Math.floor((range * plan.buckets) / plan.ranges);
  const [first, last] = [edge(step.range), edge(step.range + 1) - 1];
  const digests = new Digests(first, last - first + 1);
  const shape = new RowShape(plan.mapping.columns);
  let rows = 0;
  for await (const { cells, rowCount, columnCount } of targetPages(
    await connections.target(step.job),
    plan,
    step.table,
    tokensOf(first, last, plan.buckets),
    task,
  )) {
    for (let start = 0; start < cells.length; ) {
      const end = skipCells(cells, start, columnCount);
      shape.hashPartition(cells, start);
      digests.add(bucketOfToken(shape.hash[0] as number, plan.buckets), cells, start, end);
      start = end;
    }
    rows += rowCount;
    task.advance({ rows, bytes: cells.length });
  }
  await folder.write(records.workFile('range-digests', step.range), digests.toBytes());
  return { rows };
}
