import { allTablesRow, type ObjectName, queryDictionary } from './catalog';
import { ifAllowed, type OracleSession } from './driver/session';

const INDEXES = 'FROM all_indexes i WHERE i.table_owner = :owner_name AND i.table_name = :object_name';
const LOBS = 'FROM all_lobs l WHERE l.owner = :owner_name AND l.table_name = :object_name';

/** An index may share its table's name, so each kind of segment is matched with its own names. */
const segmentsSql = (view: string, owner: string): string => `SELECT SUM(s.bytes) AS total FROM ${view} s
  WHERE (s.segment_type LIKE 'TABLE%' AND ${owner} = :owner_name AND s.segment_name = :object_name)
    OR (s.segment_type LIKE '%INDEX%' AND (${owner}, s.segment_name) IN (SELECT i.owner, i.index_name ${INDEXES}))
    OR (s.segment_type LIKE 'LOB%' AND (${owner}, s.segment_name) IN (SELECT l.owner, l.segment_name ${LOBS}))`;

/** The space allocated to a table, its indexes and its large objects; failing that, what its statistics suggest. */
export async function tableSize(
  session: OracleSession,
  table: ObjectName,
): Promise<{ bytes: number; measured: boolean } | undefined> {
  const own = `${segmentsSql('user_segments', 'USER')} HAVING USER = :owner_name`;
  for (const sql of [segmentsSql('dba_segments', 's.owner'), own]) {
    const total = (await ifAllowed(queryDictionary(session, sql, table)))?.[0]?.TOTAL;
    if (total) return { bytes: Number(total), measured: true };
  }
  const { NUM_ROWS, AVG_ROW_LEN } = (await allTablesRow(session, table)) ?? {};
  return NUM_ROWS && AVG_ROW_LEN ? { bytes: Number(NUM_ROWS) * Number(AVG_ROW_LEN), measured: false } : undefined;
}
