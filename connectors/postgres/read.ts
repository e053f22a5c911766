import type { ChunkSink } from '../source/sink';
import type { ChunkRequest } from '../source/source';
import { refuseChangedColumns } from './column-changes';
import { type PostgresChunk, type PostgresDetail, rowsSql, snapshotRowsSql } from './detail';
import type { ReadOptions } from './pool';
import type { PostgresSession } from './session';

export type PostgresChunkRequest = ChunkRequest<PostgresDetail, PostgresChunk>;

/** The name is cut at 63 characters, so the chunk comes before the table. */
export function chunkReadOptions({ jobName, index, spec, snapshot }: PostgresChunkRequest): ReadOptions {
  return { label: `${jobName.slice(0, 36)} chunk ${index} ${spec.name}`, snapshot };
}

/** COPY already writes the sink's dialect, so its bytes pass through unparsed. */
export async function readChunk(
  session: PostgresSession,
  { table: { detail, layout }, chunk, snapshot }: PostgresChunkRequest,
  sink: ChunkSink,
): Promise<void> {
  await refuseChangedColumns(session, detail, layout);
  const rows = (snapshot ? snapshotRowsSql : rowsSql)(detail, chunk);
  // Alone in its row, an empty text would be an empty line.
  const quoting = detail.values.length === 1 ? ', FORCE_QUOTE *' : '';
  const copy = `COPY (SELECT ${detail.values.join(', ')} ${rows}) TO STDOUT (FORMAT csv, NULL '\\N'${quoting})`;
  await session.copy(copy, (bytes) => sink.writeCsv(bytes));
}
