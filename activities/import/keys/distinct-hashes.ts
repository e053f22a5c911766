import { withDuckDb } from '../../../connectors/duckdb/session';
import { stagedEncoder } from '../../../connectors/rows/staged-part';
import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { readPartSql } from '../../../connectors/staging/parts';
import { isKeyColumn, withRole } from '../../../model/cql/table-schema';
import type { Task } from '../../../model/task/task';
import type { ImportPlan } from '../../records/import-records';

/** What one task can hold. A smaller table is searched as quickly. */
const [LEAST_ROWS, MOST_ROWS, MOST_BYTES, MOST_PARTS] = [100_000, 4_000_000, 128 << 20, 32];

/**
 * Whether one query shows that no two rows share a key, which spares a table of middling size the search. Equal keys
 * have equal hashes, so a yes is a proof. A no may be chance, and leaves the question to the search.
 */
export async function hasDistinctKeyHashes(
  folder: ExportFolder,
  { table, mapping }: ImportPlan,
  task: Task,
): Promise<boolean> {
  const { rows, parts } = table;
  const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
  if (rows < LEAST_ROWS || rows > MOST_ROWS || bytes > MOST_BYTES || parts.length > MOST_PARTS) return false;
  // Cassandra's rows can have values in their side columns, and static values need the search's verdicts.
  if (table.cassandra || withRole(mapping.columns, 'static').length > 0) return false;
  const key = mapping.columns
    .filter(isKeyColumn)
    .map(({ origin }) => ('rule' in origin ? undefined : stagedEncoder(table, origin)));
  if (!key.every((encoder) => encoder?.isOneToOne)) return false;

  const staged: string[] = [];
  for (const part of parts) staged.push(readPartSql(table, await folder.download(part, task), part.bytes));
  const hash = `hash(${key.map((encoder) => encoder?.sql)})`;
  const sql = `SELECT count(DISTINCT ${hash}) = count(*) FROM (${staged.join(' UNION ALL ')}) staged`;
  const [[isDistinct] = []] = await withDuckDb(task, (session) => session.rows(sql), { anyOrder: true });
  return isDistinct === true;
}
