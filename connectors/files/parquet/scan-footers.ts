/** What the footers and folders of a table's files say about its columns. */

import { mapInParallel } from '../../../model/concurrency/parallel';
import { RefusedError } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import { withDuckDb } from '../../duckdb/session';
import { folderValues } from '../common/folder-columns';
import type { SourceFile } from '../common/source-file';
import { type FileColumn, FileColumns } from './file-columns';
import { largestDigits, readFooter } from './footer';
import { refuseUnreadableCodecs } from './partial-copy';
import { type ArrowField, arrowFields, fileWarnings } from './writer-metadata';

export const FOOTERS_AT_ONCE = 16;

/** A column as some of the files have it. */
export interface ColumnVariant extends ArrowField {
  readonly column: FileColumn;
  /** One of those files. */
  readonly path: string;
  /** Whether its writer leaves strings without their mark. */
  readonly mayHideText: boolean;
}

/** One column, as all the files have it. */
export interface ColumnAcrossFiles {
  readonly sourceName: string;
  readonly variants: ColumnVariant[];
  readonly inFolders: (string | null)[];
  /** Those of its largest number, where statistics tell. */
  digits?: number | undefined;
}

export async function scanFooters(
  files: readonly SourceFile[],
  task: Task,
): Promise<{ sightings: Map<string, ColumnAcrossFiles>; rows: number; warnings: string[] }> {
  const seen = await withDuckDb(task, (session) => {
    const fileColumns = new FileColumns(session, task);
    return mapInParallel(files, FOOTERS_AT_ONCE, async (file) => {
      const footer = await readFooter(file, task);
      refuseUnreadableCodecs(file, footer);
      return {
        path: file.path,
        rows: footer.rowGroups.reduce((sum, group) => sum + group.rows, 0),
        warnings: fileWarnings(footer),
        arrow: arrowFields(footer),
        mayHideText: /^impala/i.test(footer.writer),
        digits: footer.columns.map((column) => largestDigits(footer, column)),
        columns: await fileColumns.of(file, footer),
      };
    });
  });
  const sightings = new Map<string, ColumnAcrossFiles>();
  const sightingOf = (sourceName: string): ColumnAcrossFiles => {
    const sighting = sightings.get(sourceName) ?? { sourceName, variants: [], inFolders: [] };
    sightings.set(sourceName, sighting);
    return sighting;
  };
  const warnings = new Map<string, string>();
  for (const { path, columns, arrow, mayHideText, digits, warnings: own } of seen) {
    const names = new Set(columns.map(({ sourceName }) => sourceName));
    if (names.size < columns.length)
      throw new RefusedError(`${path} has two columns of one name. Write it again with distinct names.`);
    for (const [index, column] of columns.entries()) {
      const sighting = sightingOf(column.sourceName);
      const form = { column, path, mayHideText, ...arrow.get(column.sourceName) };
      if (!sighting.variants.some((other) => other.column === column && other.duration === form.duration))
        sighting.variants.push(form);
      if ((digits[index] ?? 0) > (sighting.digits ?? 0)) sighting.digits = digits[index];
    }
    for (const [name, value] of folderValues(path)) if (!names.has(name)) sightingOf(name).inFolders.push(value);
    for (const warning of own)
      if (!warnings.has(warning))
        warnings.set(
          warning,
          warning.replace('$', () => path),
        );
  }
  return { sightings, rows: seen.reduce((sum, { rows }) => sum + rows, 0), warnings: [...warnings.values()] };
}
