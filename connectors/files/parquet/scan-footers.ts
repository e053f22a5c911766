/** Collects a table's columns from the footers and folder names of its files. */

import { mapInParallel } from '../../../model/concurrency/parallel';
import { RefusedError } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import { sumOf } from '../../../model/text/counts';
import { withDuckDb } from '../../duckdb/session';
import { folderValues } from '../inputs/folder-columns';
import type { SourceFile } from '../inputs/source-file';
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
  /** Whether its writer stores strings without the STRING annotation. */
  readonly mayHideText: boolean;
}

/** One column, as all the files have it. */
export interface ColumnAcrossFiles {
  readonly sourceName: string;
  readonly variants: ColumnVariant[];
  readonly inFolders: (string | null)[];
  /** The number of digits of its largest value, if the statistics give it. */
  digits?: number | undefined;
}

export async function scanFooters(
  files: readonly SourceFile[],
  task: Task,
): Promise<{ found: Map<string, ColumnAcrossFiles>; rows: number; warnings: string[] }> {
  const seen = await withDuckDb(task, (session) => {
    const fileColumns = new FileColumns(session, task);
    return mapInParallel(files, FOOTERS_AT_ONCE, async (file) => {
      const footer = await readFooter(file, task);
      refuseUnreadableCodecs(file, footer);
      return {
        path: file.path,
        rows: sumOf(footer.rowGroups, (group) => group.rows),
        warnings: fileWarnings(footer),
        arrow: arrowFields(footer),
        mayHideText: /^impala/i.test(footer.writer),
        digits: footer.columns.map((column) => largestDigits(footer, column)),
        columns: await fileColumns.of(file, footer),
      };
    });
  });
  const found = new Map<string, ColumnAcrossFiles>();
  const columnNamed = (sourceName: string): ColumnAcrossFiles => {
    const across = found.get(sourceName) ?? { sourceName, variants: [], inFolders: [] };
    found.set(sourceName, across);
    return across;
  };
  const warnings = new Map<string, string>();
  for (const { path, columns, arrow, mayHideText, digits, warnings: own } of seen) {
    const names = new Set(columns.map(({ sourceName }) => sourceName));
    if (names.size < columns.length)
      throw new RefusedError(`${path} has two columns with the same name. Write it again with distinct names.`);
    for (const [index, column] of columns.entries()) {
      const across = columnNamed(column.sourceName);
      const variant = { column, path, mayHideText, ...arrow.get(column.sourceName) };
      if (!across.variants.some((other) => other.column === column && other.duration === variant.duration))
        across.variants.push(variant);
      if ((digits[index] ?? 0) > (across.digits ?? 0)) across.digits = digits[index];
    }
    for (const [name, value] of folderValues(path)) if (!names.has(name)) columnNamed(name).inFolders.push(value);
    for (const warning of own)
      if (!warnings.has(warning))
        warnings.set(
          warning,
          warning.replace('$', () => path),
        );
  }
  return { found, rows: sumOf(seen, ({ rows }) => rows), warnings: [...warnings.values()] };
}
