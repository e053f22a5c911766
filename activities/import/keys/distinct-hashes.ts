import { withDuckDb } from '../../../connectors/duckdb/session';
import { stagedEncoder } from '../../../connectors/rows/staged-part';
import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { readPartSql } from '../../../connectors/staging/parts';
import { isKeyColumn, withRole } from '../../../model/cql/table-schema';
import type { Task } from '../../../model/task/task';
import type { ImportPlan } from '../../records/import-records';

/** The maximums are what one task can hold. Below the minimum, the collision search is just as fast. */
const [MIN_ROWS, MAX_ROWS, MAX_BYTES, MAX_PARTS] = [100_000, 4_000_000, 128 << 20, 32];

/**
 * Whether one query shows that no two rows share a key, so that a medium-sized table can skip the collision search.
 * Equal keys have equal hashes, so true is certain. False may be a hash collision, and the search then decides.
 */
export async function hasDistinctKeyHashes(
  folder: ExportFolder,
  { table, mapping }: ImportPlan,
  task: Task,
): Promise<boolean> {
  const { rows, parts } = table;
  const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
  if (rows < MIN_ROWS || rows > MAX_ROWS || bytes > MAX_BYTES || parts.length > MAX_PARTS) return false;
  // Rows from Cassandra can have values in their side columns, and only the search compares static values.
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
