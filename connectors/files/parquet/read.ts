import { rm } from 'node:fs/promises';
import { isOwnError, messageOf, RefusedError } from '../../../model/errors/errors';
import { SIDE_COLUMNS } from '../../../model/manifest/manifest';
import { type StagedType, TEXT } from '../../../model/manifest/staged-type';
import type { Task } from '../../../model/task/task';
import { sumOf } from '../../../model/text/counts';
import { quoteText } from '../../../model/text/names';
import { converted } from '../../duckdb/result-types';
import { withDuckDb } from '../../duckdb/session';
import { duckType, isRawValueSql, toTextSql } from '../../duckdb/staged-sql';
import { filterRefusal } from '../../source/row-filter';
import type { ChunkSink } from '../../source/sink';
import type { ChunkRequest } from '../../source/source';
import { folderValues } from '../inputs/folder-columns';
import type { SourceFile } from '../inputs/source-file';
import { convertRows } from './convert-rows';
import type { ParquetDetail } from './describe';
import { type FileColumn, FileColumns, readCopySql } from './file-columns';
import { type Footer, readFooter } from './footer';
import { defineLeafFunctions } from './leaves';
import { fetchPartialCopy } from './partial-copy';
import { type Reinterpreted, reinterpret } from './reinterpret';
import type { RowGroupRange } from './split';
import { widenSql } from './widen';
import { arrowFields } from './writer-metadata';

const RAW_MARK = 'cassferry:raw:';
const CELL_DETAILS: readonly string[] = [SIDE_COLUMNS.cells.name, SIDE_COLUMNS.statics.name];

export function readRowGroups(
  files: readonly SourceFile[],
  { chunk, resumeAt, table, spec }: ChunkRequest<ParquetDetail, RowGroupRange[]>,
  sink: ChunkSink,
  task: Task,
): Promise<void> {
  return withDuckDb(
    task,
    async (session) => {
      defineLeafFunctions(session);
      const fileColumns = new FileColumns(session, task);
      let open: { readonly file: SourceFile; readonly footer: Footer } | undefined;
      for (const [position, { file: index, start, end }] of chunk.entries()) {
        const file = files[index];
        if (!file || position < Number(resumeAt ?? 0)) continue;
        if (open?.file !== file) open = { file, footer: await readFooter(file, task) };
        const { footer } = open;
        const columns = await fileColumns.of(file, footer);
        const { values, used } = valuesSql(table.detail, columns, file.path, footer);
        const rowGroups = footer.rowGroups.slice(start, end);
        const usedColumns = footer.columns.filter((_, at) => used.has(at));
        const path = await fetchPartialCopy(file, footer, task, rowGroups, usedColumns);
        const names = columns.map((_, at) => `c${at}`).join(', ');
        const select = (list: readonly string[]): string =>
          `SELECT ${list.join(', ')} FROM ${readCopySql(path)} file(${names})`;
        const converters = values.map(({ convert }) => convert);
        const rows = sumOf(rowGroups, (group) => group.rows);
        const textSql = (): string => select(values.map(({ sql, type }) => toTextSql(`(${sql})`, type)));
        const staging = converters.some(Boolean)
          ? convertRows(session, { sql: textSql(), rows, converters }, table.layout, sink)
          : sink.writeQuery(session, select(values.map(({ sql }) => sql)));
        await staging.catch((error: unknown) => {
          throw readFailure(error, file, spec.filter !== undefined);
        });
        await rm(path);
        if (position + 1 < chunk.length) await sink.checkpoint(position + 1);
      }
    },
    { memoryLimit: '1GB', threads: 1, anyOrder: true },
  );
}

interface ValueSql extends Pick<Reinterpreted, 'convert'> {
  readonly sql: string;
  /** What `sql` gives: the sink's type, unless there is a `convert`. */
  readonly type: StagedType;
}

/** The sink's columns as SQL over one file's, which are named c0, c1 and so on. `used` has the indexes read. */
function valuesSql(
  detail: ParquetDetail,
  columns: readonly FileColumn[],
  path: string,
  footer: Footer,
): { values: ValueSql[]; used: Set<number> } {
  const used = new Set<number>();
  const use = (index: number): string => {
    used.add(index);
    return `file.c${index}`;
  };
  const details = columns.flatMap(({ sourceName }, index) => (CELL_DETAILS.includes(sourceName) ? [use(index)] : []));
  const inFolders = folderValues(path);
  const arrow = arrowFields(footer);
  const values = detail.columns.map(({ names, type, declaration }): ValueSql => {
    const index = columns.findIndex(({ sourceName }) => names.includes(sourceName));
    const [name = '', staged] = [names[0], columns[index]?.staged()];
    const from = staged?.type ?? TEXT;
    const convert = declaration && reinterpret(from, { ...declaration, duration: arrow.get(name)?.duration }).convert;
    const given = convert ? from : type;
    if (!staged) {
      const text = inFolders.get(name) ?? null;
      if (text === null) return { sql: `CAST(NULL AS ${duckType(type)})`, type };
      return { sql: `CAST(${quoteText(text)} AS ${duckType(given)})`, type: given, convert };
    }
    const value = widenSql(converted(staged, use(index)), from, given);
    const isRaw = isRawValueSql(details, name, use(index));
    return {
      sql: isRaw ? `CASE WHEN ${isRaw} THEN error('${RAW_MARK}') ELSE ${value} END` : value,
      type: given,
      convert,
    };
  });
  return { values, used };
}

/** DuckDB's messages may quote a value, so none of their text is passed on. */
function readFailure(error: unknown, { path }: SourceFile, filters: boolean): unknown {
  const message = messageOf(error);
  if (isOwnError(error) || !/^[A-Za-z ]+ Error: /.test(message) || /Could not write|No space left/.test(message))
    return error;
  if (filters && message.startsWith('Conversion')) return filterRefusal(error);
  const causes: readonly (readonly [RegExp, string])[] = [
    [
      new RegExp(RAW_MARK),
      'it holds a value that only `cassferry import` can load, such as an empty number. Import its export.',
    ],
    [
      /UTF-?8|unicode/i,
      'a text column holds bytes that are not UTF-8. Leave it out with `columns`, or write it as binary.',
    ],
    [
      /^(Conversion|Out of Range)/,
      'a timestamp or a write time is not valid. Correct it, or leave it out with `columns`.',
    ],
    [/^Out of Memory/, 'its rows do not fit in memory. Leave its largest columns out with `columns`.'],
  ];
  const cause = causes.find(([pattern]) => pattern.test(message))?.[1];
  return new RefusedError(`${path} cannot be read: ${cause ?? 'its pages are damaged. Copy it again, or rewrite it.'}`);
}
