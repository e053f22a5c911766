import { type TableSchema, withRole } from '../../../model/cql/table-schema';
import type { Consistency } from '../../../model/job/schema';
import { hasCode } from '../cql/errors';
import { select, selectorsOf } from '../cql/statements';
import type { Cluster } from './cluster';

/** A table that cannot be read because of its tombstones is assumed to have rows, which is always safe. */
export async function isEmpty({ wire }: Cluster, table: TableSchema, consistency?: Consistency): Promise<boolean> {
  const { query } = select({ table, selectors: selectorsOf(withRole(table.columns, 'partition')), limit: 1 });
  try {
    const page = await wire.execute(await wire.prepare(query), [], { consistency });
    // A response that is not a result set has no rows either, and proves nothing.
    return page.columnCount > 0 && page.rowCount === 0;
  } catch (error) {
    if (hasCode(error, 'readFailure', 'readTimeout')) return false;
    throw error;
  }
}
