/** How a transform's SQL sees the job's other tables. */
import { rm } from 'node:fs/promises';
import { mapInParallel } from '../../model/concurrency/parallel';
import { rowsIn, SIDE_COLUMNS, type StagedTable, type TableLayout } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { quoteName, quoteText } from '../../model/text/names';
import type { DuckDbSession } from '../duckdb/session';
import { duckType, isRawValueSql } from '../duckdb/staged-sql';
import type { ExportFolder } from '../staging/export-folder';
import { type PartColumn, readPartSql } from '../staging/parts';
import { WRITE_TIME_COLUMN } from '../staging/rejects-file';
import { writeParquet } from '../staging/write-parquet';
import { markedError } from './errors';
import type { InputTable } from './readable-tables';

/** A Cassandra row has a write time for each cell, and no one of them is right for a row made from it. */
export function hasRowWriteTimes({ sideColumns, cassandra }: TableLayout): boolean {
  return sideColumns.includes('writeTime') && !cassandra;
}

function visibleColumns(table: TableLayout): PartColumn[] {
  const writeTime = { name: WRITE_TIME_COLUMN, type: SIDE_COLUMNS.writeTime.type };
  return [...table.columns, ...(hasRowWriteTimes(table) ? [writeTime] : [])];
}

/** A table with no rows, against which SQL can be checked. */
export function emptyTableSql(table: InputTable): string {
  const columns = visibleColumns(table).map(({ name, type }) => `${quoteName(name)} ${duckType(type)}`);
  return `CREATE TABLE ${quoteName(table.name)} (${columns.join(', ')})`;
}

export function inputWarnings({ name, rejects = [], cassandra, sideColumns }: InputTable): string[] {
  const rejected = rowsIn(rejects);
  return [
    ...(rejected > 0
      ? [`the transform did not see the ${rejected} rejected ${rejected === 1 ? 'row' : 'rows'} of ${name}`]
      : []),
    ...(cassandra ? [`the write times and TTLs of ${name} do not pass through a transform`] : []),
    ...(!cassandra && sideColumns.includes('expiry') ? [`the TTLs of ${name} do not pass through a transform`] : []),
  ];
}

/** Downloads a table and creates a view of it. Returns the message for each marked error that its rows can raise. */
export async function loadInput(
  session: DuckDbSession,
  folder: ExportFolder,
  table: StagedTable,
  task: Task,
): Promise<Map<string, string>> {
  const marked = new Map<string, string>();
  if (table.parts.length === 0) {
    await session.run(emptyTableSql(table));
    return marked;
  }
  const files = await mapInParallel(table.parts, table.format === 'csv' ? 1 : 4, async (part) => {
    const file = await folder.download(part, task);
    if (table.format === 'parquet') return file;
    await writeParquet(session, table, readPartSql(table, file, part.bytes), `${file}.parquet`);
    await rm(file);
    return `${file}.parquet`;
  });
  const details = table.sideColumns
    .filter((side) => side === 'cells' || side === 'statics')
    .map((side) => SIDE_COLUMNS[side].name);
  const values = table.columns.map(({ name }) => {
    const isRaw = isRawValueSql(details, name, quoteName(name));
    if (isRaw === undefined) return quoteName(name);
    const mark = `raw-${crypto.randomUUID()}`;
    marked.set(
      mark,
      `${table.name}.${name} has a value that SQL has no type for, such as an empty number. ` +
        'Leave the column out, or copy the table without a transform, which keeps such values.',
    );
    return `CASE WHEN ${isRaw} THEN ${markedError(mark)} ELSE ${quoteName(name)} END AS ${quoteName(name)}`;
  });
  if (hasRowWriteTimes(table)) values.push(`${SIDE_COLUMNS.writeTime.name} AS ${WRITE_TIME_COLUMN}`);
  const rows = `read_parquet([${files.map(quoteText).join(', ')}], hive_partitioning = false)`;
  await session.run(`CREATE VIEW ${quoteName(table.name)} AS SELECT ${values.join(', ')} FROM ${rows}`);
  return marked;
}
