import type { ExportFolder } from '../../../connectors/staging/export-folder';
import { cqlTable, type TableName } from '../../../model/cql/cql-names';
import { RefusedError } from '../../../model/errors/errors';
import { type TableSpec, tableSpec } from '../../../model/job/job';
import { hasExpiries, rowsIn, type StagedTable } from '../../../model/manifest/manifest';
import { counted } from '../../../model/text/counts';
import { readExportRecord } from '../../records/export-records';

/** If an export has only some of its source's rows, a target row that it lacks is not necessarily extra. */

/** SQL keywords that can leave rows out. A false match, as in a string, only makes --allow-partial necessary. */
const NARROWING_SQL =
  /\b(where|having|qualify|limit|offset|fetch|join|except|minus|intersect|(table)?sample|distinct\s+on)\b/i;

/** Why this table of the export may lack rows of its source. Undefined if it has them all. */
export async function whyPartial(folder: ExportFolder, spec: TableSpec): Promise<string | undefined> {
  // The backfill's filter leaves out no row, and a row that it rejects has no key in the new table.
  if (spec.isBackfill) return undefined;
  const tables = (await folder.manifest())?.tables ?? [];
  const record = await readExportRecord(folder);
  const specs = record?.tables.map((ref) => tableSpec(record.job, ref)) ?? [spec];
  const seen = new Set<string>();

  const reasonOf = (table: StagedTable): string | undefined => {
    const { name, filter, rejects, sideColumns } = table;
    const { query, transform } = specs.find((candidate) => candidate.name === name) ?? {};
    seen.add(name);
    if (filter !== undefined) return `${name} has a filter`;
    if (rejects.length > 0) return `the export rejected ${counted(rowsIn(rejects), 'row')} of ${name}`;
    if (sideColumns.includes('writeTime') && !hasExpiries(table))
      return `${name} holds only the rows that an earlier run rejected`;
    const word = NARROWING_SQL.exec(query ?? transform ?? '')?.[0];
    if (word) return `the SQL of ${name} has ${word.toUpperCase()}`;
    const inputs = tables.filter((input) => transform?.toLowerCase().includes(input.name.toLowerCase()));
    return inputs.map((input) => (seen.has(input.name) ? undefined : reasonOf(input))).find(Boolean);
  };
  const own = tables.find(({ name }) => name === spec.name);
  return own && reasonOf(own);
}

export function partialRefusal(target: TableName, reason: string): RefusedError {
  return new RefusedError(
    `--delete-extra is refused, since ${reason}. Every row that the export lacks for that reason would be deleted from ` +
      `${cqlTable(target)}. Nothing was changed. Verify an export of the whole source, or add --allow-partial if the ` +
      'table should hold the exported rows and no others.',
  );
}
