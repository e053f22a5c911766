import { formatCqlType } from '../../../model/cql/cql-type';
import { isOwnError, JobError, RefusedError } from '../../../model/errors/errors';
import { SIDE_COLUMNS, type SideColumn } from '../../../model/manifest/manifest';
import { TEXT } from '../../../model/manifest/staged-type';
import { UNMARKED_BYTES } from '../../../model/mapping/conversion';
import type { Task } from '../../../model/task/task';
import { snakeCase } from '../../../model/text/names';
import { layoutOf, listedColumns } from '../../source/layout';
import type { DescribeRequest, SourceColumn, SourceTable } from '../../source/source';
import { isUnusedRejectColumn, WRITE_TIME_COLUMN } from '../../staging/rejects-file';
import { type Declaration, declarationsOf, epochWarning, missingEpochUnit } from '../inputs/declared-types';
import { folderType } from '../inputs/folder-columns';
import type { SourceFile } from '../inputs/source-file';
import { reinterpret } from './reinterpret';
import { type ColumnAcrossFiles, type ColumnVariant, scanFooters } from './scan-footers';
import { isSameType, widest } from './widen';

export interface ParquetDetail {
  readonly rows: number;
  /** The columns that the sink takes, in its order, each with the names that a file may have it under. */
  readonly columns: readonly {
    readonly names: readonly string[];
    readonly type: SourceColumn['type'];
    readonly declaration?: Declaration | undefined;
  }[];
}

/** The side columns that a file may have, and their names there. */
const SIDE_NAMES: readonly (readonly [SideColumn, readonly string[]])[] = [
  ['writeTime', [WRITE_TIME_COLUMN, SIDE_COLUMNS.writeTime.name]],
  ['expiry', [SIDE_COLUMNS.expiry.name]],
];

export async function describeFiles(
  files: readonly SourceFile[],
  { spec, targetColumns }: DescribeRequest,
  task: Task,
): Promise<SourceTable<ParquetDetail>> {
  const { found, rows, warnings } = await scanFooters(files, task);
  const sides = SIDE_NAMES.filter(([, names]) => names.some((name) => found.has(name)));
  const isRejects = found.has('_reason') && found.has(WRITE_TIME_COLUMN);
  const own = [...found.values()].filter(
    ({ sourceName }) => sourceName !== WRITE_TIME_COLUMN && !sourceName.startsWith('_cassferry_'),
  );
  const wanted =
    listedColumns(own, spec) ?? own.filter(({ sourceName }) => !(isRejects && isUnusedRejectColumn(sourceName, spec)));
  // The exporting worker may not be able to reach the target. If the target's types would have changed a conversion,
  // the import fails.
  const target = await targetColumns().catch((error: unknown) =>
    isOwnError(error) ? undefined : Promise.reject(error),
  );
  const untyped = layoutOf(
    { columns: wanted.map(({ sourceName }) => ({ sourceName, sourceType: '', type: TEXT })), target },
    spec,
  ).layout;
  const { declarations, warnings: unused } = declarationsOf(untyped, spec, target);
  const declared = new Map(wanted.map(({ sourceName }, index) => [sourceName, declarations[index]]));
  const typed = (column: ColumnAcrossFiles): SourceColumn => columnOf(column, declared.get(column.sourceName) ?? {});
  const { layout, kept } = layoutOf(
    { columns: wanted.map(typed), sideColumns: sides.map(([side]) => side), target },
    spec,
  );
  const filterColumns = spec.filter === undefined ? undefined : filterColumnsOf(own, spec.filter, typed);
  warnings.push(
    ...unused,
    ...wanted.flatMap((column, index) =>
      columnWarnings(column, kept[index] as SourceColumn, declarations[index] ?? {}),
    ),
  );
  if (found.has(SIDE_COLUMNS.cells.name))
    warnings.push(
      'the files have a write time and TTL for each cell, but every cell gets those of its row. To keep them, load the export with `cassferry import`',
    );

  const named = ({ sourceName, type }: SourceColumn): ParquetDetail['columns'][number] => ({
    names: [sourceName],
    type,
    declaration: declared.get(sourceName) ?? {},
  });
  const columns = [
    ...kept.map(named),
    ...sides.map(([side, names]) => ({ names, type: SIDE_COLUMNS[side].type })),
    ...(filterColumns ?? []).map(named),
  ];
  return { layout, filterColumns, estimatedRows: rows, warnings, detail: { rows, columns } };
}

function columnWarnings(
  { sourceName, variants, digits }: ColumnAcrossFiles,
  { type }: SourceColumn,
  declared: Declaration,
): string[] {
  const units = new Set(variants.flatMap(({ duration }) => duration ?? []));
  const extension = variants.find((variant) => variant.extension)?.extension;
  const mayBeText = variants.some(({ mayHideText, column }) => mayHideText && column.sourceType === UNMARKED_BYTES);
  const notes: [unknown, string | undefined][] = [
    [declared.epoch, declared.epoch && epochWarning(sourceName, declared.epoch, digits)],
    [
      units.size > 0 && !JSON.stringify(type).includes('"duration"'),
      `${sourceName} holds durations, and is loaded as a number of ${[...units].join(' or ')}`,
    ],
    [extension, `${sourceName} has the Arrow type ${extension}, and is loaded as its underlying storage type`],
    [
      mayBeText && !declared.type,
      `${sourceName} is loaded as a blob, but Impala writes strings the same way. If it is text, set types: {${sourceName}: text}`,
    ],
  ];
  return notes.flatMap(([applies, warning]) => (applies && warning ? [warning] : []));
}

function columnOf(
  { sourceName, variants, inFolders, digits }: ColumnAcrossFiles,
  declaration: Declaration,
): SourceColumn {
  const convertedType = (from: SourceColumn['type'], duration?: ColumnVariant['duration']): SourceColumn['type'] => {
    const { type, lacksUnit } = reinterpret(from, { ...declaration, duration });
    if (lacksUnit) throw missingEpochUnit(sourceName, digits);
    return type;
  };
  const typed = variants.flatMap(({ column, path, duration }): (SourceColumn & { path: string })[] => {
    const staged = column.staged();
    if (!staged) return [];
    const type = convertedType(staged.type, duration);
    const cqlType = isSameType(type, staged.type) ? formatCqlType(staged.cql) : undefined;
    return [{ sourceName, sourceType: column.sourceType, type, cqlType, path }];
  });
  const [first] = typed;
  const folderColumn = (sourceType: string) => ({ sourceName, sourceType, type: convertedType(folderType(inFolders)) });
  if (!first) return folderColumn(inFolders.length > 0 ? 'folder name' : 'NULL');
  const fromFolders = inFolders.some((value) => value !== null) && !isSameType(first.type, TEXT);
  if (fromFolders) typed.push({ ...folderColumn('a folder name'), path: 'other files' });
  let { type } = first;
  for (const other of typed) {
    const wider = widest(type, other.type);
    if (!wider) {
      throw new RefusedError(
        `the column ${sourceName} is ${first.sourceType} in ${first.path} and ${other.sourceType} in ${other.path}. ` +
          'Leave it out with `columns`, or read the files as two tables and combine them in a transform.',
      );
    }
    type = wider;
  }
  const match = typed.find((column) => isSameType(column.type, type));
  return { sourceName, sourceType: (match ?? first).sourceType, type, cqlType: match?.cqlType };
}

/** The columns that a filter may refer to, each in a type that SQL compares by value. */
function filterColumnsOf(
  columns: readonly ColumnAcrossFiles[],
  filter: string,
  typed: (across: ColumnAcrossFiles) => SourceColumn,
): SourceColumn[] {
  const tokens = [...filter.matchAll(/'[^']*'|"((?:[^"]|"")+)"|([\p{L}\p{M}\p{N}_$]+)/gu)];
  const words = new Set(tokens.map(([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare)?.toLowerCase()));
  return columns
    .filter(({ sourceName }) => words.has(sourceName.toLowerCase()) || words.has(snakeCase(sourceName)))
    .map(typed)
    .map((column) => {
      if (column.type.kind === 'bigdecimal') {
        throw new JobError(
          `filter cannot compare ${column.sourceName}, which has more than 38 digits. Use number_key in a transform.`,
        );
      }
      return column.type.kind === 'timestamp' ? { ...column, type: { ...column.type, digits: 6 } } : column;
    });
}
