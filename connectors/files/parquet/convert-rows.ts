import type { DuckDBDataChunk } from '@duckdb/node-api';
import { ValueError } from '../../../model/errors/errors';
import type { TableLayout } from '../../../model/manifest/manifest';
import { StringVector } from '../../duckdb/raw-vector';
import { type DuckDbSession, RowCountError } from '../../duckdb/session';
import type { ChunkSink } from '../../source/sink';
import type { RejectedRow, TextRow } from '../../staging/text-row';
import type { Reinterpreted } from './reinterpret';

export interface TextQuery {
  /** It gives the sink's columns as staging text. */
  readonly sql: string;
  readonly rows: number;
  readonly converters: readonly Reinterpreted['convert'][];
}

/** Stages rows of which some values must be converted one by one, so that a bad one rejects only its own row. */
export async function convertRows(
  session: DuckDbSession,
  { sql, rows, converters }: TextQuery,
  { columns, sideColumns }: TableLayout,
  sink: ChunkSink,
): Promise<void> {
  const writeTimeAt = sideColumns.includes('writeTime') ? columns.length + sideColumns.indexOf('writeTime') : -1;
  for await (const chunk of chunksOf(session, sql, rows)) {
    const vectors = converters.map((_, column) => new StringVector(chunk, column));
    const good: TextRow[] = [];
    for (let row = 0; row < chunk.rowCount; row++) {
      let problem: Pick<RejectedRow, 'column' | 'reason'> | undefined;
      const values = vectors.map((vector, column) => {
        if (vector.isNull(row)) return null;
        const text = vector.text(row);
        try {
          return converters[column]?.(text) ?? text;
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
          problem ??= { column: columns[column]?.name, reason: error.message };
          return text;
        }
      });
      if (!problem) good.push(values);
      else {
        const writeTime = values[writeTimeAt];
        await sink.reject({
          ...problem,
          values: values.slice(0, columns.length),
          writeTime: writeTime ? BigInt(writeTime) : undefined,
        });
      }
    }
    await sink.writeRows(good);
  }
}

/** A streamed result ends without its error, such as a damaged page. Running the whole query throws it. */
async function* chunksOf(session: DuckDbSession, sql: string, rows: number): AsyncIterable<DuckDBDataChunk> {
  try {
    yield* session.stream(sql, rows);
  } catch (error) {
    if (error instanceof RowCountError) await session.run(`SELECT max(COLUMNS(*)) FROM (${sql})`);
    throw error;
  }
}
