import type { Source } from '../../connectors/source/source';
import { JobError, RefusedError } from '../../model/errors/errors';
import type { Job, TableRef } from '../../model/job/job';
import { type ListedTable, nameTables } from '../../model/job/table-names';
import type { Manifest } from '../../model/manifest/manifest';
import { isWildcard } from '../../model/text/names';

/** The job's tables, with each `schema.*` listed by the source. */
export async function tablesInSource(job: Job, source: Source): Promise<TableRef[]> {
  const listed = new Map<number, ListedTable[]>();
  for (const [entry, { from, query, transform }] of job.tables.entries()) {
    if ((from ?? query ?? transform) === undefined)
      throw new JobError(`tables[${entry}] has nothing to read. Give it from, query or transform.`);
    if (from === undefined || !source.list || !isWildcard(from)) continue;
    const tables = await source.list(from);
    if (tables.length === 0)
      throw new RefusedError(`tables[${entry}].from: ${from} matches no table. Check its name, and the user's grants.`);
    listed.set(entry, tables);
  }
  return nameTables(job, listed);
}

/** The same from an export alone, since the source may be unreachable. */
export function tablesInExport(job: Job, manifest: Manifest): TableRef[] {
  const listed = new Map<number, ListedTable[]>();
  for (const [entry, { from }] of job.tables.entries()) {
    const tables = manifest.tables
      .filter(({ wildcard }) => from !== undefined && wildcard === from)
      .map((table) => ({ name: table.name, from: table.from ?? table.name }));
    if (tables.length > 0) listed.set(entry, tables);
  }
  return nameTables(job, listed);
}
