import type { Task } from '../../model/task/task';
import { refuseChangedColumn } from '../source/changed-column';
import { rangeConditions } from '../source/ranges';
import type { ChunkSink } from '../source/sink';
import type { ChunkRequest } from '../source/source';
import type { RejectedRow, TextRow } from '../staging/text-row';
import { columnOf, type OracleColumn } from './column-types';
import { metadataOf, type OracleDetail } from './describe';
import { RejectedValueError } from './driver/rejected-value';
import type { Binds, OracleSession, Statement } from './driver/session';
import { FetchSize } from './fetch-size';
import { select } from './selection';
import type { OracleChunk } from './split';
import { boundarySql } from './split-column';
import { columnSql } from './sql-names';
import { selectSql, type ValueReader, valueReader } from './values';

type Request = ChunkRequest<OracleDetail, OracleChunk>;

/** Rows come in no order, so there is no position to resume from: a retry reads its chunk again. */
export async function readChunk(session: OracleSession, request: Request, sink: ChunkSink, task: Task): Promise<void> {
  const { detail, layout } = request.table;
  await refuseChangedColumns(session, detail);
  const readers = readersOf(detail);
  const fetchSize = new FetchSize(detail.columns, request.spec.read?.fetchSize);
  // A filter, a view or a query may take long between two rows. A plain scan that returns nothing has stalled.
  const mayBeSlow = request.spec.filter !== undefined || detail.origin.kind !== 'heap' || request.chunk.by === 'key';
  const cursor = await task.waitFor(session.open(chunkStatement(request)));
  for (;;) {
    const fetching = cursor.next(Math.ceil(Math.min(fetchSize.rows, task.rate() ?? Number.POSITIVE_INFINITY)));
    const fetched = await (mayBeSlow ? task.waitFor(fetching) : fetching);
    if (fetched.length === 0) return;
    const rows: TextRow[] = [];
    for (const row of fetched) {
      try {
        rows.push(readers.map((read) => read(row)));
      } catch (error) {
        if (!(error instanceof RejectedValueError)) throw error;
        const { index, ...rejected } = rejectionOf(row, readers);
        await sink.reject({ ...rejected, column: layout.columns[index]?.name });
      }
    }
    fetchSize.adaptTo(rows);
    task.advance();
    await sink.writeRows(rows);
  }
}

function chunkStatement({ spec, table: { detail }, snapshot, chunk }: Request): Statement {
  const list = detail.columns.flatMap(selectSql).map((value, index) => `${value} AS c${index}`);
  const range = chunk.by === 'rowid' || chunk.by === 'key' ? rangeOf(chunk, detail.splitColumn) : undefined;
  // An index on the filter's columns would have every chunk visit the whole table.
  const hint = chunk.by === 'rowid' ? '/*+ NO_INDEX(t) */ ' : '';
  const statement = select(hint + list.join(', '), {
    fromItem: detail.origin,
    partition: chunk.by === 'partition' ? chunk.partition : undefined,
    snapshot,
    filter: spec.filter,
    conditions: range?.conditions,
  });
  return { ...statement, binds: range?.binds };
}

function rangeOf(
  { by, from, to }: Extract<OracleChunk, { by: 'rowid' | 'key' }>,
  splitColumn: OracleDetail['splitColumn'],
): { conditions: string[]; binds: Binds } {
  const column = by === 'key' ? splitColumn : undefined;
  const key = column ? columnSql(column.sourceName) : 't.ROWID';
  const sqlOf = (boundary: string, bind: string): ReturnType<typeof boundarySql> =>
    column ? boundarySql(column, boundary, bind) : { sql: `:${bind}`, binds: { [bind]: boundary } };
  const low = from === undefined ? undefined : sqlOf(from, 'chunk_from');
  const high = to === undefined ? undefined : sqlOf(to, 'chunk_to');
  const conditions = rangeConditions(key, { from: low?.sql, to: high?.sql });
  // Nulls are in no range, so the first chunk includes them.
  const includesNulls = !low && column?.nullable;
  return {
    conditions: includesNulls ? conditions.map((below) => `(${below} OR ${key} IS NULL)`) : conditions,
    binds: { ...low?.binds, ...high?.binds },
  };
}

function readersOf({ columns, isUnicode }: OracleDetail): ValueReader[] {
  let index = 0;
  return columns.map((column) => {
    const reader = valueReader(column, index, isUnicode);
    index += selectSql(column).length;
    return reader;
  });
}

/** The row's values as text, where they have one, and the first reason to reject it. */
function rejectionOf(row: readonly unknown[], readers: readonly ValueReader[]): RejectedRow & { index: number } {
  const problems: { index: number; reason: string }[] = [];
  const values = readers.map((read, index) => {
    try {
      return read(row);
    } catch (error) {
      if (!(error instanceof RejectedValueError)) throw error;
      problems.push({ index, reason: error.message });
      return error.text;
    }
  });
  return { values, index: 0, reason: '', ...problems[0] };
}

async function refuseChangedColumns(session: OracleSession, { origin, columns }: OracleDetail): Promise<void> {
  const shapeOf = ({ sourceName, form, type }: OracleColumn): string => JSON.stringify([sourceName, form, type]);
  const current = new Set((await metadataOf(session, origin)).map(columnOf).map(shapeOf));
  refuseChangedColumn(columns.find((column) => !current.has(shapeOf(column))));
}
