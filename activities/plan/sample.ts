import { withDuckDb } from '../../connectors/duckdb/session';
import { RowShape } from '../../connectors/rows/row-shape';
import type { Source, TableRequest } from '../../connectors/source/source';
import type { TextRow } from '../../connectors/staging/text-row';
import { ValueError } from '../../model/errors/errors';
import type { TableLayout } from '../../model/manifest/manifest';
import { derivationOf, type MappedColumn, type StagedInput, type TableMapping } from '../../model/mapping/mapping';
import type { Task } from '../../model/task/task';
import { displayValue, encodeValue } from '../../model/values/codec';
import { type Cell, joinCells } from '../../model/values/elements';
import { SampleSink, type StagedSampleRow } from './sample-sink';

export interface Sample {
  readonly columns: readonly string[];
  readonly rows: readonly StagedSampleRow[];
}

type SampleRequest = TableRequest<unknown> & { readonly chunks: readonly unknown[] };

/** A table's first rows as the target would hold them, or as staging would where there is no mapping. */
export async function sampleTable(
  source: Source,
  request: SampleRequest,
  mapping: TableMapping | undefined,
  wanted: number,
  task: Task,
): Promise<Sample> {
  const { layout } = request.table;
  const rows = await firstRows(source, request, wanted, task);
  const columns = (mapping ?? layout).columns.map(({ name }) => name);
  return { columns, rows: mapping ? rows.map((row) => asInTarget(row, mapping, layout)) : rows };
}

export function firstRows(
  source: Source,
  { chunks, ...table }: SampleRequest,
  wanted: number,
  task: Task,
): Promise<StagedSampleRow[]> {
  return withDuckDb(task, async (session) => {
    const sink = new SampleSink(table.table, table.spec.filter, wanted, session, task);
    try {
      for (const [index, chunk] of chunks.entries()) {
        await source.read({ ...table, chunk, index }, sink, task);
        await sink.flush();
      }
    } catch (error) {
      // A source may wrap what its sink throws.
      if (!sink.isFull) throw error;
    }
    return sink.rows;
  });
}

/** The cells of the rows whose values fit their types. */
export function encodedRows(rows: readonly TextRow[], { columns }: TableMapping): Cell[][] {
  return rows.flatMap((values) => {
    try {
      return [columns.map((column) => cellOf(column, values))];
    } catch (error) {
      if (error instanceof ValueError) return [];
      throw error;
    }
  });
}

function asInTarget(row: StagedSampleRow, { columns }: TableMapping, layout: TableLayout): StagedSampleRow {
  let { rejected } = row;
  const cells: Cell[] = [];
  const values = columns.map((column) => {
    try {
      const cell = cellOf(column, row.values);
      cells.push(cell);
      return displayValue(column.type, cell);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      rejected ??= { column: column.name, reason: error.message };
      return 'staged' in column.origin ? (row.values[column.origin.staged] ?? null) : null;
    }
  });
  const shape = new RowShape(columns);
  // A partition with only static values has no clustering key.
  const keyColumns = layout.cassandra?.statics.length ? shape.partitionColumns : shape.keyColumns;
  return { values, rejected: rejected ?? shape.checkKey(joinCells(cells), 0, keyColumns) };
}

function cellOf({ origin, type }: MappedColumn, values: TextRow): Cell {
  const encoded = (input: StagedInput): Cell => {
    const text = values[input.staged];
    return text == null ? null : encodeValue(input.type, text);
  };
  if ('staged' in origin) return encoded(origin);
  return derivationOf(origin, type).compute(origin.inputs.map(encoded));
}
