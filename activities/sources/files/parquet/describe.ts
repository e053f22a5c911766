import { formatCqlType } from '../../../../model/cql-type';
import { JobError, RefusedError } from '../../../../model/errors';
import type { TableSpec } from '../../../../model/job/job';
import { SIDE_COLUMNS, type SideColumn } from '../../../../model/manifest';
import { snakeCase } from '../../../../model/names';
import { mapInParallel } from '../../../../model/parallel';
import { TEXT } from '../../../../model/staged-type';
import { withDuck } from '../../../duckdb/session';
import type { Task } from '../../../task';
import { layoutOf, sourceColumn } from '../../layout';
import { isUnwantedNote, WRITE_TIME_COLUMN } from '../../reject-notes';
import type { SourceColumn, SourceTable } from '../../source';
import type { SourceFile } from '../source-file';
import { refuseUnreadableCodecs } from './excerpt';
import { type FileColumn, FileColumns } from './file-columns';
import { folderType, folderValues } from './folder-columns';
import { type Footer, readFooter } from './footer';
import { isSameType, widest } from './widen';

export interface ParquetDetail {
  readonly rows: number;
  /** The columns that the sink takes, in its order, each with the names that a file may have it under. */
  readonly columns: readonly { readonly names: readonly string[]; readonly type: SourceColumn['type'] }[];
}

export const FOOTERS_AT_ONCE = 16;

/** The side columns that a file can bring, and the names that it has them under. */
const SIDE_NAMES: readonly (readonly [SideColumn, readonly string[]])[] = [
  ['writeTime', [WRITE_TIME_COLUMN, SIDE_COLUMNS.writeTime.name]],
  ['expiry', [SIDE_COLUMNS.expiry.name]],
];

/** One column, as all the files have it. */
interface Sighting {
  readonly sourceName: string;
  /** Each different form of it, and a file that has that form. */
  readonly forms: Map<FileColumn, string>;
  readonly inFolders: (string | null)[];
}

export async function describeFiles(
  files: readonly SourceFile[],
  spec: TableSpec,
  task: Task,
): Promise<SourceTable<ParquetDetail>> {
  const { sightings, rows, warnings } = await survey(files, task);
  const sides = SIDE_NAMES.filter(([, names]) => names.some((name) => sightings.has(name)));
  const isRejects = sightings.has('_reason') && sightings.has(WRITE_TIME_COLUMN);
  const own = [...sightings.values()].filter(
    ({ sourceName }) => sourceName !== WRITE_TIME_COLUMN && !sourceName.startsWith('_cassferry_'),
  );
  const wanted =
    spec.columns?.map((name) => sourceColumn(name, own, 'columns')) ??
    own.filter(({ sourceName }) => !(isRejects && isUnwantedNote(sourceName, spec)));
  const shape = { columns: [...new Set(wanted)].map(columnOf), sideColumns: sides.map(([side]) => side) };
  const { layout, kept } = layoutOf(shape, spec);
  const filterColumns = spec.filter === undefined ? undefined : filterColumnsOf(own, spec.filter);
  if (sightings.has(SIDE_COLUMNS.cells.name))
    warnings.push('all cells of a row get its write time and expiry. `cassferry import` keeps those of each cell');

  const named = ({ sourceName, type }: SourceColumn): ParquetDetail['columns'][number] => ({
    names: [sourceName],
    type,
  });
  const columns = [
    ...kept.map(named),
    ...sides.map(([side, names]) => ({ names, type: SIDE_COLUMNS[side].type })),
    ...(filterColumns ?? []).map(named),
  ];
  return { layout, filterColumns, estimatedRows: rows, warnings, detail: { rows, columns } };
}

async function survey(
  files: readonly SourceFile[],
  task: Task,
): Promise<{ sightings: Map<string, Sighting>; rows: number; warnings: string[] }> {
  const seen = await withDuck(task, (session) => {
    const fileColumns = new FileColumns(session, task);
    return mapInParallel(files, FOOTERS_AT_ONCE, async (file) => {
      const footer = await readFooter(file, task);
      refuseUnreadableCodecs(file, footer);
      const rows = footer.rowGroups.reduce((sum, group) => sum + group.rows, 0);
      return { path: file.path, rows, isJulian: hasJulianDates(footer), columns: await fileColumns.of(file, footer) };
    });
  });
  const sightings = new Map<string, Sighting>();
  const sightingOf = (sourceName: string): Sighting => {
    const sighting = sightings.get(sourceName) ?? { sourceName, forms: new Map(), inFolders: [] };
    sightings.set(sourceName, sighting);
    return sighting;
  };
  for (const { path, columns } of seen) {
    const names = new Set(columns.map(({ sourceName }) => sourceName));
    if (names.size < columns.length)
      throw new RefusedError(`${path} has two columns of one name. Write it again with distinct names.`);
    for (const column of columns) sightingOf(column.sourceName).forms.set(column, path);
    for (const [name, value] of folderValues(path)) if (!names.has(name)) sightingOf(name).inFolders.push(value);
  }
  const julian = seen.find(({ isJulian }) => isJulian);
  const warning = `Spark wrote ${julian?.path} in its old calendar, so any date before 1582-10-15 in it is some days off`;
  return { sightings, rows: seen.reduce((sum, { rows }) => sum + rows, 0), warnings: julian ? [warning] : [] };
}

function hasJulianDates({ keyValues }: Footer): boolean {
  const isOldSpark = /^[12]\./.test(keyValues.get('org.apache.spark.version') ?? '');
  return isOldSpark || ['legacyDateTime', 'legacyINT96'].some((key) => keyValues.has(`org.apache.spark.${key}`));
}

function columnOf({ sourceName, forms, inFolders }: Sighting): SourceColumn {
  const typed = [...forms].flatMap(([column, path]): (SourceColumn & { path: string })[] => {
    const staged = column.staged();
    return staged
      ? [{ sourceName, sourceType: column.sourceType, type: staged.type, cqlType: formatCqlType(staged.cql), path }]
      : [];
  });
  const [first] = typed;
  if (!first)
    return { sourceName, sourceType: inFolders.length > 0 ? 'folder name' : 'NULL', type: folderType(inFolders) };
  const fromFolders = inFolders.some((value) => value !== null) && !isSameType(first.type, TEXT);
  if (fromFolders)
    typed.push({ sourceName, sourceType: 'a folder name', type: folderType(inFolders), path: 'other files' });
  let { type } = first;
  for (const other of typed) {
    const wider = widest(type, other.type);
    if (!wider) {
      throw new RefusedError(
        `the column ${sourceName} is ${first.sourceType} in ${first.path} and ${other.sourceType} in ${other.path}. ` +
          'Leave it out with `columns`, or read the files as two tables and unite them in a transform.',
      );
    }
    type = wider;
  }
  const match = typed.find((column) => isSameType(column.type, type));
  return { sourceName, sourceType: (match ?? first).sourceType, type, cqlType: match?.cqlType };
}

/** The columns that a filter may mean, each in a type that SQL compares by value. */
function filterColumnsOf(columns: readonly Sighting[], filter: string): SourceColumn[] {
  const tokens = [...filter.matchAll(/'[^']*'|"((?:[^"]|"")+)"|([\p{L}\p{M}\p{N}_$]+)/gu)];
  const words = new Set(tokens.map(([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare)?.toLowerCase()));
  return columns
    .filter(({ sourceName }) => words.has(sourceName.toLowerCase()) || words.has(snakeCase(sourceName)))
    .map(columnOf)
    .map((column) => {
      if (column.type.kind === 'bigdecimal') {
        throw new JobError(
          `filter cannot compare ${column.sourceName}, which has more than 38 digits. Use number_key in a transform.`,
        );
      }
      return column.type.kind === 'timestamp' ? { ...column, type: { ...column.type, digits: 6 } } : column;
    });
}
