/** The space that a table will take, estimated from its first rows. */

import type { TextRow } from '../../connectors/staging/text-row';
import type { Job } from '../../model/job/job';
import type { Task } from '../../model/task/task';
import { sumOf } from '../../model/text/counts';
import type { Connections } from '../context/connections';
import { runDirectly } from '../context/direct-task';
import { csvOf } from '../export/csv-buffer';
import type { InspectedTable } from '../prepare/inspect-job';
import type { NotMeasured } from '../report/inputs/not-measured';
import { compressedLength, lz4Length } from '../report/storage/compression';
import { estimated, type TableSizes } from '../report/storage/impact';
import { replicasOf } from '../report/storage/replicas';
import { estimateSstables } from '../report/storage/sstable-estimate';
import { encodedRows, firstRows } from './sample';

const SAMPLE_ROWS = 2000;
/** A filter that few rows pass could otherwise make `plan` read the whole table. */
const SAMPLE_SECONDS = 10;
const LIKE_SNAPPY = { chunkBytes: 64 << 10, lengthOf: lz4Length };

export async function estimateTableSize(
  connections: Connections,
  job: Job,
  notMeasured: NotMeasured,
  { spec, source, description: table, target }: InspectedTable,
  chunks: readonly unknown[],
  task: Task,
): Promise<TableSizes> {
  const { name, from } = spec;
  const estimate = async (): Promise<Partial<TableSizes>> => {
    if (table.estimatedRows === undefined) throw new Error('the number of rows is not known beforehand');
    const timeout = AbortSignal.timeout(SAMPLE_SECONDS * 1000);
    const request = { jobName: job.name, spec, table, chunks };
    const found = await runDirectly((own) => firstRows(source, request, SAMPLE_ROWS, own), {
      signal: AbortSignal.any([task.signal, timeout]),
    }).catch((error: unknown) => {
      throw timeout.aborted ? new Error(`its first rows took more than ${SAMPLE_SECONDS} s to read`) : error;
    });
    const sample = found.filter(({ rejected }) => !rejected).map(({ values }) => values);
    const rows = found.length < SAMPLE_ROWS ? sample.length : Math.max(table.estimatedRows, SAMPLE_ROWS);
    const sampleBytes = spec.format === 'csv' ? csvOf(sample).length : parquetLength(sample);
    const staged = estimated((sampleBytes * rows) / Math.max(1, sample.length));
    if (!target) return { staged };
    const { mapping } = target;
    const encoded = encodedRows(sample, mapping).map((cells) => ({ cells }));
    const replicas = await replicasOf(await connections.target(job), job, mapping.keyspace);
    return { staged, replicas, ...estimateSstables(mapping, encoded, rows) };
  };
  return {
    name,
    from,
    source: await notMeasured.attempt('No size in the source', async () => source.size?.(table), name),
    ...(await notMeasured.attempt('No estimate', estimate, name)),
  };
}

/** Column by column: a dictionary and a few bits a row where values repeat, and otherwise the values. */
function parquetLength(rows: readonly TextRow[]): number {
  const columns = (rows[0] ?? []).map((_, column) => rows.flatMap((row) => row[column] ?? []));
  return sumOf(columns, (values) => {
    const distinct = [...new Set(values)];
    const repeats = distinct.length < values.length / 2;
    const stored = compressedLength(Buffer.from((repeats ? distinct : values).join('\n')), LIKE_SNAPPY);
    return stored + (repeats ? (values.length * Math.ceil(Math.log2(distinct.length))) / 8 : 0);
  });
}
