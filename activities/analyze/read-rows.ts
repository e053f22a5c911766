import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { evenRange, type TokenRange } from '../../connectors/cassandra/cluster/ring';
import { selectorsOf, tokenSelector } from '../../connectors/cassandra/cql/statements';
import { CellIndex } from '../../connectors/cassandra/scan/cell-index';
import { scanTokens } from '../../connectors/cassandra/scan/scan-tokens';
import { convertValue, RowEncoding } from '../../connectors/rows/row-encoding';
import { StagedPart } from '../../connectors/rows/staged-part';
import { sameEncoding } from '../../model/cql/cql-type';
import { RefusedError, ValueError } from '../../model/errors/errors';
import type { JobRef } from '../../model/job/job';
import { type StagedInput, unkeyedColumns } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import type { Cell } from '../../model/values/elements';
import { type Connections, folderOf } from '../context/connections';
import type { ExportOrigin, ScanOrigin, TablePlan } from './records';

const EXPORT_PAGE_ROWS = 2048;

export interface RowSink {
  /** The columns and types in which the sink wants each row. */
  readonly inputs: readonly StagedInput[];
  /** `sourcePartition` identifies the row's partition, whose rows arrive together. The sink may change `cells`. */
  add(cells: Cell[], sourcePartition: number): void;
  skip(reason: 'staticOnlyPartitions' | 'unconvertible'): void;
  /** Called every few thousand rows. */
  afterPage(): Promise<void>;
}

export async function readRows(
  connections: Connections,
  { job, plan, chunk }: { readonly job: JobRef; readonly plan: TablePlan; readonly chunk: number },
  sink: RowSink,
  task: Task,
): Promise<void> {
  const { origin, settings } = plan;
  if ('exportId' in origin) return readPart(connections, { job, origin, chunk }, sink, task);
  const cluster = await connections.sourceCluster(job);
  if (!cluster)
    throw new RefusedError(
      `This worker has no Cassandra connection ${job.source}. Add it to the worker's connections file.`,
    );
  const { start, end } = evenRange(chunk, plan.chunks);
  const sampled = { start, end: start + ((end - start) * BigInt(Math.round(settings.sample * 2 ** 40))) / 2n ** 40n };
  await scanRange(cluster, origin, sampled, sink, task);
}

async function scanRange(
  cluster: Cluster,
  { schema, columns, read }: ScanOrigin,
  range: TokenRange,
  sink: RowSink,
  task: Task,
): Promise<void> {
  const selectors = selectorsOf(columns);
  const tokenAt = selectors.push(tokenSelector(schema)) - 1;
  const markerAt = columns.findIndex(({ role }) => role === 'clustering');
  const readers = sink.inputs.map(({ staged, type }): ((row: CellIndex) => Cell) => {
    const own = columns[staged]?.type ?? type;
    if (sameEncoding(own, type)) return (row) => row.cell(staged);
    return (row) => {
      const value = row.cell(staged);
      return value && convertValue(value, own, type);
    };
  });
  const add = (row: CellIndex): void => {
    try {
      const cells = readers.map((reader) => reader(row));
      sink.add(cells, row.number(tokenAt));
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      sink.skip('unconvertible');
    }
  };
  const request = { table: schema, selectors, range, consistency: read?.consistency, pageSize: read?.fetchSize };
  for await (const page of scanTokens(cluster, request, task)) {
    for (const row = new CellIndex(page); row.next(); ) {
      if (row.lengths[markerAt] === -1) sink.skip('staticOnlyPartitions');
      else add(row);
    }
    await sink.afterPage();
  }
}

async function readPart(
  connections: Connections,
  { job, origin, chunk }: { readonly job: JobRef; readonly origin: ExportOrigin; readonly chunk: number },
  sink: RowSink,
  task: Task,
): Promise<void> {
  const { table, exportId } = origin;
  const file = table.parts[chunk];
  if (!file) throw new RefusedError(`Table ${table.name} of export ${exportId} has no part ${chunk}.`);
  // No column is a key here, so that a row which one key would reject still counts for the others.
  const columns = unkeyedColumns(sink.inputs);
  const encoding = new RowEncoding(table, { mapping: { columns }, writeTime: '0', maxRowBytes: Infinity });
  await StagedPart.use(await folderOf(connections, { job, exportId }), table, file, task, async (part) => {
    for await (const block of part.blocks(encoding)) {
      for (let row = 0; row < block.count; row++) {
        const rejection = block.rejections.get(row);
        if (!rejection) sink.add(block.cells(row), 0);
        else sink.skip(rejection.column === undefined ? 'staticOnlyPartitions' : 'unconvertible');
        if (row % EXPORT_PAGE_ROWS === 0) await sink.afterPage();
      }
    }
  });
}
