import { RefusedError } from '../../../../model/errors';
import { snakeCase } from '../../../../model/names';
import { mapInParallel } from '../../../../model/parallel';
import { type StagedType, TEXT } from '../../../../model/staged-type';
import type { Task } from '../../../task';
import { layoutOf } from '../../layout';
import type { DescribeRequest, SourceColumn, SourceTable } from '../../source';
import type { SourceFile } from '../source-file';
import type { CsvChunk } from './chunks';
import { ColumnProfile, type Trial } from './column-profile';
import { type ColumnReading, comparableType, declaredReading, declaredTypes, isMomentType } from './column-types';
import type { CsvFile } from './data-rows';
import { inferReading } from './infer-type';
import { FileColumns } from './match-columns';
import { formatsIn } from './moment-formats';
import { isPlainColumn } from './plain-span';
import { sniff } from './sniff';
import { Survey } from './survey';

const MOST_FILE_WARNINGS = 10;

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
  const sniffed = await mapInParallel(sources, 4, (source) => sniff(source, spec, task));
  const headers = sources.map(({ path }, index) => sniffed[index] && new FileColumns(path, sniffed[index].dialect));
  const first = headers.find((header) => header !== undefined);
  if (!first) throw new RefusedError(`${spec.from} is empty, without even a header. Check the step that wrote it.`);
  // A column that only a later file has must not be dropped unasked.
  if (!spec.columns) for (const header of headers) if (header) first.fieldsOf(header.names, header);
  const filesWith = (names: readonly string[]): (CsvFile | null)[] =>
    headers.map((header) => (header ? { dialect: header.dialect, fieldOf: header.fieldsOf(names, first) } : null));

  const { layout: untyped } = layoutOf({ columns: first.names.map((name) => sourceColumn(name, TEXT)) }, spec);
  const keptNames = untyped.columns.map(({ sourceName }) => sourceName);
  const isShared = (name: string): boolean => headers.every((header) => !header || header.find(name) !== undefined);
  const names = [...new Set([...keptNames, ...(spec.filter === undefined ? [] : first.names.filter(isShared))])];
  const declared = declaredTypes(untyped, spec, await request.targetColumns());
  const profiles = names.map((_, place) => new ColumnProfile(formats, isMomentType(declared[place])));
  const survey = new Survey(profiles, spec, sources, request.preview);
  for (const [index, file] of filesWith(names).entries()) if (file) await survey.add(index, file, task);

  const placeOf = ({ file, line }: Trial): string => `line ${line} of ${sources[file]?.path}`;
  const columns = profiles.map((profile, place): Column => {
    const [sourceName = '', type] = [names[place], declared[place]];
    const name = untyped.columns[place]?.name ?? sourceName;
    const choice = type ? declaredReading(name, type, profile, survey.isWhole) : inferReading(name, profile, placeOf);
    return { sourceName, profile, ...choice };
  });
  const kept = columns.slice(0, keptNames.length);
  const forFilter = [...numericCopies(columns, spec.filter), ...columns.slice(kept.length)];
  const typed = ({ sourceName, reading }: Column): SourceColumn => sourceColumn(sourceName, reading.type);
  return {
    layout: layoutOf({ columns: kept.map(typed), sideColumns: ['line'] }, spec).layout,
    filterColumns: spec.filter === undefined ? undefined : forFilter.map(typed),
    estimatedRows: survey.estimatedRows,
    warnings: [
      ...sources
        .flatMap(({ path }, index) => sniffed[index]?.warnings ?? `${path} is empty`)
        .slice(0, MOST_FILE_WARNINGS),
      ...survey.warnings,
      ...kept.flatMap(({ warning }) => warning ?? []),
    ],
    detail: {
      files: filesWith([...kept, ...forFilter].map(({ sourceName }) => sourceName)),
      readings: [...kept, ...forFilter].map(({ reading }) => reading),
      chunks: survey.chunks,
      hasPlainValues:
        survey.isWhole &&
        spec.filter === undefined &&
        kept.every(({ reading, profile }) => isPlainColumn(reading.type, profile)),
      rows: survey.isWhole ? survey.rows : undefined,
    },
  };
}

function sourceColumn(sourceName: string, type: StagedType): SourceColumn {
  return { sourceName, sourceType: 'text', type };
}

/** A filter gets its own copy of a number that is staged as text, in a type that it can compare. */
function numericCopies(columns: readonly Column[], filter = ''): Column[] {
  return columns.flatMap((column) => {
    const isNamed = snakeCase(filter).includes(snakeCase(column.sourceName));
    const type = isNamed ? comparableType(column.reading.type, column.profile) : undefined;
    return type ? [{ ...column, reading: { type, isText: false } }] : [];
  });
}
