import { type CqlType, containsKind } from '../../../model/cql/cql-type';
import { RefusedError } from '../../../model/errors/errors';
import type { TableSpec } from '../../../model/job/job';
import { type StagedType, TEXT } from '../../../model/manifest/staged-type';
import type { Task } from '../../../model/task/task';
import { snakeCase } from '../../../model/text/names';
import { layoutOf } from '../../source/layout';
import type { DescribeRequest, SourceColumn, SourceTable } from '../../source/source';
import { type Declaration, declarationsOf } from '../inputs/declared-types';
import { folderType, unwantedFolderNames } from '../inputs/folder-columns';
import type { SourceFile } from '../inputs/source-file';
import { valueFormatOf } from './convert/converters';
import { detectDialects } from './detect/detect-dialect';
import { FileHeader } from './detect/match-columns';
import type { CsvFile } from './parse/data-rows';
import { traitsOf } from './parse/writer-tools';
import type { CsvChunk } from './profile/chunks';
import { ColumnProfile } from './profile/column-profile';
import { type ColumnReading, comparableType, declaredReading } from './profile/column-types';
import { inferReading } from './profile/infer-type';
import { isPlainColumn } from './profile/plain-lines';
import { TableProfile } from './profile/table-profile';
import { formatsIn } from './values/date-time-formats';

const MAX_FILE_WARNINGS = 10;

export interface CsvDetail {
  /** Null for an empty file. */
  readonly files: readonly (CsvFile | null)[];
  /** The kept columns, then the filter's. */
  readonly readings: readonly ColumnReading[];
  readonly chunks: readonly CsvChunk[];
  /** Whether all rows are kept, and no value needs more than a cast. */
  readonly hasPlainValues?: boolean | undefined;
  /** Absent where only a sample was read. */
  readonly rows?: number | undefined;
}

interface Column {
  readonly sourceName: string;
  readonly profile: ColumnProfile;
  readonly reading: ColumnReading;
  readonly warning?: string | undefined;
}

export async function describeCsv(
  sources: readonly SourceFile[],
  request: DescribeRequest,
  task: Task,
): Promise<SourceTable<CsvDetail>> {
  const { spec } = request;
  const formats = formatsIn(spec.csv ?? {});
  const target = await request.targetColumns();
  const detected = await detectDialects(sources, spec, target, task);
  const headers = sources.map(({ path }, index) => detected[index] && new FileHeader(path, detected[index].dialect));
  const first = headers.find((header) => header !== undefined);
  if (!first) throw new RefusedError(`${spec.from} is empty, without even a header. Check the program that wrote it.`);
  const folderNames = new Set(headers.flatMap((header) => [...(header?.inFolders.keys() ?? [])]));
  // A column that only a later file has must not be dropped unasked.
  if (!spec.columns) for (const header of headers) if (header) first.fileWith(header.names, header, folderNames);
  const fromFolders = [...folderNames].filter((name) => first.find(name) === undefined);
  const unwanted = unwantedFolderNames(fromFolders, spec, target);
  const allNames = [...first.names, ...fromFolders];

  const offered = allNames.filter((name) => !unwanted.includes(name));
  const { layout: untyped } = layoutOf({ columns: offered.map((name) => sourceColumn(name, TEXT)), target }, spec);
  const keptNames = untyped.columns.map(({ sourceName }) => sourceName);
  const isShared = (name: string): boolean =>
    folderNames.has(name) || headers.every((header) => !header || header.find(name) !== undefined);
  const names = [...new Set([...keptNames, ...(spec.filter === undefined ? [] : allNames.filter(isShared))])];
  const { declarations, warnings } = declarationsOf(untyped, spec, target);
  const filesWith = (wanted: readonly string[]): (CsvFile | null)[] =>
    headers.map((header) =>
      header ? withRawColumns(header.fileWith(wanted, first, folderNames), declarations, spec) : null,
    );
  const profiles = names.map((_, index) => new ColumnProfile(formats, declarations[index]?.type));
  const tableProfile = new TableProfile(profiles, spec, sources, request.preview);
  for (const [index, file] of filesWith(names).entries()) if (file) await tableProfile.add(index, file, task);

  const { isComplete } = tableProfile;
  const { valueFormat } = traitsOf(first.dialect.tool);
  const columns = profiles.map((profile, index): Column => {
    const [sourceName = '', { type, ...settings } = {}] = [names[index], declarations[index]];
    const name = untyped.columns[index]?.name ?? sourceName;
    const facts = { isComplete, valueFormat };
    if (type) return { sourceName, profile, ...declaredReading(name, { type, ...settings }, profile, facts) };
    if (headers.some((header) => header?.find(sourceName) !== undefined))
      return { sourceName, profile, ...inferReading(name, profile) };
    const staged = folderType(headers.map((header) => header?.inFolders.get(sourceName) ?? null));
    return { sourceName, profile, reading: { type: staged, isText: staged.kind === 'text' } };
  });
  const kept = columns.slice(0, keptNames.length);
  const forFilter = [...numericCopies(columns, spec.filter), ...columns.slice(kept.length)];
  const typed = ({ sourceName, reading }: Column): SourceColumn => sourceColumn(sourceName, reading.type);
  return {
    layout: layoutOf({ columns: kept.map(typed), sideColumns: ['line'], target }, spec).layout,
    filterColumns: spec.filter === undefined ? undefined : forFilter.map(typed),
    estimatedRows: tableProfile.estimatedRows,
    warnings: [
      ...sources
        .flatMap(({ path }, index) => detected[index]?.warnings ?? `${path} is empty`)
        .slice(0, MAX_FILE_WARNINGS),
      ...tableProfile.warnings,
      ...warnings,
      ...unwanted.map(
        (name) =>
          `the column ${name} in the folder names is left out, because the target has no such column or derive computes it`,
      ),
      ...(valueFormat?.writer === 'cqlsh' ? cqlshLosses(declarations, spec) : []),
      ...kept.flatMap(({ warning }) => warning ?? []),
    ],
    detail: {
      files: filesWith([...kept, ...forFilter].map(({ sourceName }) => sourceName)),
      readings: [...kept, ...forFilter].map(({ reading }) => reading),
      chunks: tableProfile.chunks,
      hasPlainValues:
        isComplete &&
        spec.filter === undefined &&
        kept.every(({ reading, profile }) => isPlainColumn(reading.type, profile)) &&
        !kept.some(
          ({ reading }) =>
            reading.declared && headers.some((header) => valueFormatOf(reading, header?.dialect.tool, spec.csv ?? {})),
        ),
      rows: isComplete ? tableProfile.rows : undefined,
    },
  };
}

function withRawColumns(file: CsvFile, declarations: readonly Declaration[], spec: TableSpec): CsvFile {
  const { tool, encoding } = file.dialect;
  const rawColumns = declarations.flatMap(({ type, ...settings }, index) =>
    typeof type === 'object' && type.kind === 'blob' && valueFormatOf(settings, tool, spec.csv ?? {})?.blobs === 'raw'
      ? [index]
      : [],
  );
  if (rawColumns.length === 0) return file;
  if (encoding === 'utf-8') return { ...file, rawColumns };
  throw new RefusedError(
    `reading the files as ${encoding} would change the bytes of their blobs. Write them in UTF-8, or write the blobs in hex and set blobFormat.`,
  );
}

/** What cqlsh loses when it writes a file. */
function cqlshLosses(declarations: readonly Declaration[], spec: TableSpec): string[] {
  const isFloat = (type: CqlType): boolean => containsKind(type, 'float') || containsKind(type, 'double');
  const hasFloats = declarations.some(({ type }) => typeof type === 'object' && isFloat(type));
  return [
    spec.csv?.null === undefined &&
      'cqlsh writes empty text and null in the same way, so both are loaded as null. To keep them apart, run COPY with the NULL option and set csv.null to its value',
    hasFloats && 'cqlsh rounds floats and doubles, unless COPY was given FLOATPRECISION = 9 and DOUBLEPRECISION = 17',
  ].filter((warning) => warning !== false);
}

function sourceColumn(sourceName: string, type: StagedType): SourceColumn {
  return { sourceName, sourceType: 'text', type };
}

/** A filter gets its own copy of a number that is staged as text, in a type that it can compare. */
function numericCopies(columns: readonly Column[], filter = ''): Column[] {
  const words = snakeCase(filter);
  return columns.flatMap((column) => {
    const isNamed = words.includes(snakeCase(column.sourceName));
    const type = isNamed ? comparableType(column.reading.type, column.profile) : undefined;
    return type ? [{ ...column, reading: { type, isText: false } }] : [];
  });
}
