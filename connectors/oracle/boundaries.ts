/** The boundaries of a table's ranges. The server sorts them, since only it knows the order of ROWIDs and text. */
import { ValueError } from '../../model/errors/errors';
import { quantilesSql } from '../source/ranges';
import { type ObjectName, queryDictionary } from './catalog';
import type { OracleColumn } from './column-types';
import type { NamedRow, OracleSession } from './driver/session';
import { nameOf, type Selection, select } from './selection';
import { columnSql } from './sql-names';
import { scalarSql, valueReader } from './values';

/** A bigfile tablespace has the file number 1024 and another layout of ROWID, so it is split by a sample instead. */
const EXTENTS = `SELECT ROWIDTOCHAR(x.first_row) AS boundary, x.blocks FROM (
  SELECT DBMS_ROWID.ROWID_CREATE(1, o.data_object_id, e.relative_fno, e.block_id, 0) AS first_row, e.blocks
  FROM dba_extents e
  JOIN dba_objects o ON o.owner = e.owner AND o.object_name = e.segment_name AND o.object_type = e.segment_type
    AND (o.subobject_name = e.partition_name OR (o.subobject_name IS NULL AND e.partition_name IS NULL))
  WHERE e.owner = :owner_name AND e.segment_name = :object_name AND e.segment_type LIKE 'TABLE%'
    AND e.relative_fno < 1024 AND o.data_object_id IS NOT NULL
) x ORDER BY x.first_row`;

/** The first ROWID of each extent that starts a new chunk, so that chunks have about as many blocks each. */
export async function extentBoundaries(session: OracleSession, table: ObjectName, chunks: number): Promise<string[]> {
  const extents = await queryDictionary(session, EXTENTS, table);
  const blocksPerChunk = extents.reduce((sum, { BLOCKS }) => sum + Number(BLOCKS), 0) / chunks;
  const boundaries: string[] = [];
  let blocksBefore = 0;
  for (const { BOUNDARY, BLOCKS } of extents) {
    if (BOUNDARY && blocksBefore >= blocksPerChunk * (boundaries.length + 1)) boundaries.push(BOUNDARY);
    blocksBefore += Number(BLOCKS);
  }
  return boundaries;
}

/** The values that divide the selected rows evenly: of a column, or else of ROWID. */
export async function quantileBoundaries(
  session: OracleSession,
  selection: Selection,
  chunks: number,
  column?: OracleColumn,
): Promise<string[]> {
  const key = column ? columnSql(column.sourceName) : 't.ROWID';
  const conditions = column && [`${key} IS NOT NULL`];
  const sql = quantilesSql({
    chunks,
    orderBy: key,
    rows: (columns) => select(`${key} AS k, ${columns}`, { ...selection, conditions }).sql,
    boundary: column ? scalarSql('q.k', column.form) : 'ROWIDTOCHAR(q.k)',
  });
  const boundaries = await session.rows({ sql, action: `read ${nameOf(selection.fromItem)}` });
  return boundaries.flatMap(({ BOUNDARY }) => (column ? textOf(column, BOUNDARY) : BOUNDARY) ?? []);
}

/** A value that has no exact text cannot be sent back to Oracle, so it cannot be a boundary. */
function textOf(column: OracleColumn, value: NamedRow[string]): string | undefined {
  try {
    return valueReader(column, 0, false)([value]) ?? undefined;
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}
