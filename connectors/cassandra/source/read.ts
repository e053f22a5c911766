import { cqlTable } from '../../../model/cql/cql-names';
import { type TableSchema, withRole } from '../../../model/cql/table-schema';
import { RefusedError } from '../../../model/errors/errors';
import { parseWriteTime } from '../../../model/job/parse';
import type { Task } from '../../../model/task/task';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest } from '../../source/source';
import type { Cluster } from '../cluster/cluster';
import { splitByReplicas, type TokenRange } from '../cluster/ring';
import { readSystemSchema } from '../cql/system-schema';
import { MetadataReader } from '../scan/metadata-reader';
import { type ScanPosition, scanPages } from '../scan/scan-pages';
import type { CassandraDetail, CassandraTable } from './describe';
import { PageCsv } from './page-csv';
import type { TokenChunk } from './split';
import { warnOfTtls } from './ttl-warnings';

/** The token range within the chunk that is being read, and the position in it. Without `scan`, that range is done. */
interface ReadPosition {
  readonly stretch: TokenChunk;
  readonly scan?: ScanPosition | undefined;
}

const RAW_WARNING =
  'a value that Parquet cannot hold exactly is null in its column, and its bytes are in _cassferry_cells or _cassferry_statics.';

const rangeOf = ([start, end]: TokenChunk): TokenRange => ({ start: BigInt(start), end: BigInt(end) });

export async function readChunk(
  cluster: Cluster,
  { spec, table, chunk, resumeAt }: ChunkRequest<CassandraDetail, TokenChunk>,
  sink: ChunkSink,
  task: Task,
): Promise<void> {
  const { schema, filterInputs, pushdown } = table.detail;
  const { where } = pushdown;
  // The cells of a table that was dropped and created again would be decoded with the old table's types.
  if ((await readSystemSchema(cluster, 'tables', schema))[0]?.id !== schema.id)
    throw new RefusedError(`${cqlTable(schema)} was dropped after its export began. Run again with --fresh.`);
  const added = spec.columns ? [] : await addedColumns(cluster, schema);
  const reader = readerOf(table);
  const exportTime = parseWriteTime(spec.write?.timestamp ?? Date.now() * 1000);
  const unknownTtl = table.layout.cassandra?.unknownTtl;
  const csv = new PageCsv({ reader, layout: table.layout, exportTime, unknownTtl }, filterInputs);
  const request = {
    table: schema,
    selectors: reader.selectors,
    filter: where && { query: where.cql, params: where.values.map((hex) => Buffer.from(hex, 'hex')) },
    consistency: spec.read?.consistency,
    pageSize: spec.read?.fetchSize,
    needsRereading: reader.needsRereading,
  };
  const readRange = async (range: TokenRange, resume?: ScanPosition): Promise<void> => {
    for await (const page of scanPages(cluster, { ...request, range, resume }, task)) {
      await sink.writeCsv(csv.csvOf(page));
      warnOfTtls(sink, csv.ttlCounts, { unknownTtl, isFiltered: spec.filter !== undefined });
      // An import writes such values from their bytes.
      if (csv.rawRows > 0 && spec.to === undefined) sink.warn?.(RAW_WARNING, csv.rawRows);
      if (added.length > 0 && page.rowCount > 0)
        sink.warn?.(
          `read without ${added.join(', ')}, which the table gained after the export began. Run again with --fresh.`,
          page.rowCount,
        );
      const position: ReadPosition = { stretch: [String(range.start), String(range.end)], scan: page.position };
      if (page.position || position.stretch[1] !== chunk[1]) await sink.checkpoint(position);
    }
  };

  const reached = resumeAt as ReadPosition | undefined;
  if (reached?.scan) await readRange(rangeOf(reached.stretch), reached.scan);
  const rest = rangeOf([reached?.stretch[1] ?? chunk[0], chunk[1]]);
  for (const range of splitByReplicas(await cluster.ring(schema.keyspace), rest)) await readRange(range);
}

/** The exported columns, the filter's, and a clustering column, which is null for a partition with no rows. */
function readerOf({ layout, detail: { schema, support, filterInputs } }: CassandraTable): MetadataReader {
  const names = new Set([
    ...layout.columns.map(({ sourceName }) => sourceName),
    ...filterInputs.map(({ column }) => column.name),
    ...withRole(schema.columns, 'clustering')
      .slice(0, 1)
      .map(({ name }) => name),
  ]);
  const columns = [...names].flatMap((name) => schema.columns.filter((column) => column.name === name));
  return new MetadataReader(schema, columns, support);
}

async function addedColumns(cluster: Cluster, schema: TableSchema): Promise<string[]> {
  const rows = await readSystemSchema(cluster, 'columns', schema);
  return rows.map((row) => row.column_name).filter((name) => !schema.columns.some((column) => column.name === name));
}
