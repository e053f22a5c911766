import { evenRange } from '../../connectors/cassandra/cluster/ring';
import { selectorsOf, tokenSelector } from '../../connectors/cassandra/cql/statements';
import { CellIndex } from '../../connectors/cassandra/scan/cell-index';
import { scanTokens } from '../../connectors/cassandra/scan/scan-tokens';
import { convertValue, RowEncoding } from '../../connectors/rows/row-encoding';
import { StagedPart } from '../../connectors/rows/staged-part';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import type { AnalysisChunkInput } from '../../model/analysis/steps';
import { sameEncoding } from '../../model/cql/cql-type';
import { RefusedError, ValueError } from '../../model/errors/errors';
import type { StagedTable } from '../../model/manifest/manifest';
import { unkeyedColumns } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import type { Cell } from '../../model/values/elements';
import { type Connections, folderOf } from '../context/connections';
import type { ChunkAggregator } from './chunk-aggregator';

const EXPORT_PAGE_ROWS = 2048;

/** Adds the rows of a chunk to the aggregator, and calls `afterPage` every few thousand rows. */
export async function readRows(
  connections: Connections,
  { job, chunk }: AnalysisChunkInput,
  aggregator: ChunkAggregator,
  afterPage: () => Promise<void>,
  task: Task,
): Promise<void> {
  const { origin, settings, chunks } = aggregator.plan;
  if ('exportId' in origin) {
    const folder = await folderOf(connections, { job, exportId: origin.exportId });
    return readPart(folder, origin.table, chunk, aggregator, afterPage, task);
  }
  const cluster = await connections.sourceCluster(job);
  if (!cluster)
    throw new RefusedError(
      `This worker has no Cassandra connection ${job.source}. Add it to the worker's connections file.`,
    );
  const { start, end } = evenRange(chunk, chunks);
  const range = { start, end: start + ((end - start) * BigInt(Math.round(settings.sample * 2 ** 40))) / 2n ** 40n };
  const { schema, columns, read } = origin;
  const selectors = selectorsOf(columns);
  const tokenAt = selectors.push(tokenSelector(schema)) - 1;
  const markerAt = columns.findIndex(({ role }) => role === 'clustering');
  const readers = aggregator.row.inputs.map(({ staged, type }): ((row: CellIndex) => Cell) => {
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
      aggregator.add(cells, row.number(tokenAt));
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      aggregator.statistics.counts.unconvertible++;
    }
  };
  const request = { table: schema, selectors, range, consistency: read?.consistency, pageSize: read?.fetchSize };
  for await (const page of scanTokens(cluster, request, task)) {
    for (const row = new CellIndex(page); row.next(); ) {
      if (row.lengths[markerAt] === -1) aggregator.statistics.counts.staticOnlyPartitions++;
      else add(row);
    }
    await afterPage();
  }
}

async function readPart(
  folder: ExportFolder,
  table: StagedTable,
  chunk: number,
  aggregator: ChunkAggregator,
  afterPage: () => Promise<void>,
  task: Task,
): Promise<void> {
  const file = table.parts[chunk];
  if (!file) throw new RefusedError(`Table ${table.name} of export ${folder.exportId} has no part ${chunk}.`);
  // No column is a key here, so that a row which one key would reject still counts for the others.
  const columns = unkeyedColumns(aggregator.row.inputs);
  const encoding = new RowEncoding(table, { mapping: { columns }, writeTime: '0', maxRowBytes: Infinity });
  await StagedPart.use(folder, table, file, task, async (part) => {
    for await (const block of part.blocks(encoding)) {
      for (let row = 0; row < block.count; row++) {
        const rejection = block.rejections.get(row);
        if (!rejection) aggregator.add(block.cells(row), 0);
        else aggregator.statistics.counts[rejection.column === undefined ? 'staticOnlyPartitions' : 'unconvertible']++;
        if (row % EXPORT_PAGE_ROWS === 0) await afterPage();
      }
    }
  });
}
