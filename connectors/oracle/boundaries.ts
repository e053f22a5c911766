/** Values that cut a table into ranges. The server puts them in order, since only it knows the order of ROWIDs and text. */
import { ValueError } from '../../model/errors/errors';
import { type ObjectName, queryDictionary } from './catalog';
import type { OracleColumn } from './column-types';
import type { NamedRow, OracleSession } from './driver/session';
import { type Selection, select } from './selection';
import { columnSql } from './sql-names';
import { scalarSql, valueReader } from './values';

/** A bigfile tablespace has the file number 1024 and another layout of ROWID, and is left to a sample. */
const EXTENTS = `SELECT ROWIDTOCHAR(x.first_row) AS cut, x.blocks FROM (
  SELECT DBMS_ROWID.ROWID_CREATE(1, o.data_object_id, e.relative_fno, e.block_id, 0) AS first_row, e.blocks
  FROM dba_extents e
  JOIN dba_objects o ON o.owner = e.owner AND o.object_name = e.segment_name AND o.object_type = e.segment_type
    AND (o.subobject_name = e.partition_name OR (o.subobject_name IS NULL AND e.partition_name IS NULL))
  WHERE e.owner = :owner_name AND e.segment_name = :object_name AND e.segment_type LIKE 'TABLE%'
    AND e.relative_fno < 1024 AND o.data_object_id IS NOT NULL
) x ORDER BY x.first_row`;

/** The first ROWID of each extent that starts a new share of the table's blocks. */
export async function extentBoundaries(session: OracleSession, table: ObjectName, chunks: number): Promise<string[]> {
  const extents = await queryDictionary(session, EXTENTS, table);
  const share = extents.reduce((sum, { BLOCKS }) => sum + Number(BLOCKS), 0) / chunks;
  const cuts: string[] = [];
  let blocksBefore = 0;
  for (const { CUT, BLOCKS } of extents) {
    if (CUT && blocksBefore >= share * (cuts.length + 1)) cuts.push(CUT);
    blocksBefore += Number(BLOCKS);
  }
  return cuts;
}

/** The values that divide the selected rows evenly: of a column, or else of ROWID. */
export async function quantileBoundaries(
  session: OracleSession,
  selection: Selection,
  column: OracleColumn | undefined,
  chunks: number,
): Promise<string[]> {
  const key = column ? columnSql(column.sourceName) : 't.ROWID';
  const numbered = select(`${key} AS k, ROW_NUMBER() OVER (ORDER BY ${key}) - 1 AS place, COUNT(*) OVER () AS total`, {
    ...selection,
    conditions: column && [`${key} IS NOT NULL`],
  });
  const sql = `SELECT ${column ? scalarSql('q.k', column.form) : 'ROWIDTOCHAR(q.k)'} AS cut FROM (${numbered.sql}) q
    WHERE q.place > 0 AND MOD(q.place * ${chunks}, q.total) < ${chunks} ORDER BY q.place`;
  const cuts = await session.rows({ ...numbered, sql });
  return cuts.flatMap(({ CUT }) => (column ? textOf(column, CUT) : CUT) ?? []);
}

/** A value that cannot be spelled exactly could not be sent back, so it is no cut point. */
function textOf(column: OracleColumn, value: NamedRow[string]): string | undefined {
  try {
    return valueReader(column, 0, false)([value]) ?? undefined;
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}
