import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { selectorsOf } from '../../../connectors/cassandra/cql/statements';
import { CellIndex } from '../../../connectors/cassandra/scan/cell-index';
import { MetadataReader, metadataSupportOf } from '../../../connectors/cassandra/scan/metadata-reader';
import { scanTokens } from '../../../connectors/cassandra/scan/scan-tokens';
import type { Page } from '../../../connectors/cassandra/wire/protocol';
import { RowShape, skipCells } from '../../../connectors/rows/row-shape';
import type { TableSpec } from '../../../model/job/job';
import type { Task } from '../../../model/task/task';
import type { VerifyRangeInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { type VerifyPlan, verifyContext } from '../plan/records';
import { bucketOfToken, Digests, tokensOf } from './digests';
import { MetadataHash } from './metadata-hash';

/** Selects write times and TTLs after the values. Undefined if the plan does not compare them. */
export function metadataReader(cluster: Cluster, { mapping, metadata }: VerifyPlan): MetadataReader | undefined {
  return metadata && new MetadataReader(mapping, mapping.columns, metadataSupportOf(cluster), { others: false });
}

/** Each row starts with its values in the order of the mapping's columns, byte for byte as in its staged form. */
export function targetPages(
  cluster: Cluster,
  plan: VerifyPlan,
  { read }: TableSpec,
  tokens: TokenRange,
  task: Task,
): AsyncIterable<Page> {
  const { mapping } = plan;
  const reader = metadataReader(cluster, plan);
  const selectors = reader?.selectors ?? selectorsOf(mapping.columns);
  const request = { table: mapping, selectors, needsRereading: reader?.needsRereading, consistency: read?.consistency };
  return scanTokens(cluster, { ...request, range: tokens }, task);
}

export async function digestRange(
  connections: Connections,
  input: VerifyRangeInput,
  task: Task,
): Promise<{ rows: number }> {
  const { folder, paths, plan } = await verifyContext(connections, input);
  const edge = (range: number): number => Math.floor((range * plan.buckets) / plan.ranges);
  const [first, last] = [edge(input.range), edge(input.range + 1) - 1];
  const digests = new Digests(first, last - first + 1);
  const shape = new RowShape(plan.mapping.columns);
  const cluster = await connections.target(input.job);
  const reader = metadataReader(cluster, plan);
  const metadata = plan.metadata && new MetadataHash(plan.metadata, plan.mapping.columns);
  const width = plan.mapping.columns.length;
  let rows = 0;
  for await (const page of targetPages(cluster, plan, input.table, tokensOf(first, last, plan.buckets), task)) {
    const { cells } = page;
    const add = (start: number, end: number, hash?: number): void => {
      shape.hashPartition(cells, start);
      digests.add(bucketOfToken(shape.hash[0] as number, plan.buckets), cells, start, end, hash);
    };
    if (reader && metadata) {
      const readTime = reader.readTimeOf(page);
      for (const index = new CellIndex(page); index.next(); )
        add(
          (index.starts[0] as number) - 4,
          (index.starts[width] as number) - 4,
          metadata.ofScanned(index, reader, readTime),
        );
    } else {
      for (let start = 0, end = 0; end < cells.length; start = end) {
        end = skipCells(cells, start, width);
        add(start, end);
      }
    }
    rows += page.rowCount;
    task.advance({ rows, bytes: cells.length });
  }
  await folder.write(paths.workFile('range-digests', input.range), digests.toBytes());
  return { rows };
}
