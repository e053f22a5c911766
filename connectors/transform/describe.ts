import { formatCqlType, parseCqlType, userTypesOf } from '../../model/cql/cql-type';
import { JobError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { userTypesIn } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { converted, stageDuckType } from '../duckdb/result-types';
import { type DuckDbSession, withDuckDb } from '../duckdb/session';
import { layoutOf, sourceColumn } from '../source/layout';
import type { SourceTable } from '../source/source';
import { isUnusedRejectColumn, WRITE_TIME_COLUMN } from '../staging/rejects-file';
import { emptyTableSql, hasRowWriteTimes, inputWarnings } from './inputs';
import { NUMBER_MACROS } from './number-macros';
import { type InputTable, inputName, type ReadableTables } from './readable-tables';
import { columnAt, resultRowsSql } from './result-rows';
import { type ResultColumn, type ResultShape, resultShape } from './result-shape';
import { readStatement, selectingAlso } from './statement';
import { type MaybeTracked, trackedTypeOf } from './type-tracking/tracked-type';

/** The name under which `rowsSql` finds the transform's result. */
export const RESULT = '_cassferry_result';

export interface TransformDetail {
  readonly inputs: readonly string[];
  readonly sql: string;
  /** Applies the table's settings to the result, and gives the sink's columns. */
  readonly rowsSql: string;
}

/** Checks a transform and works out its columns, from the other tables' layouts alone. */
export function describeTransform(
  spec: TableSpec,
  readable: ReadableTables,
  task: Task,
): Promise<SourceTable<TransformDetail>> {
  return withDuckDb(task, async (session) => {
    const statement = await readStatement(session, spec.transform ?? '', 'transform');
    const names = [...new Set(statement.tables.map((written) => inputName(written, readable)))];
    const inputs = await Promise.all(names.map((name) => readable.table(name)));
    await session.run([NUMBER_MACROS, ...inputs.map(emptyTableSql)].join(';\n'));
    const { sql, columns, warnings } = await keepingWriteTimes(session, statement.sql, inputs);

    const { layout, values } = applySettings(columns, spec, inputs.some(isRejectsTable));
    const visible = columns.map(({ sourceName }, index) => ({ sourceName, sql: columnAt(index) }));
    const filter = spec.filter === undefined ? undefined : { condition: spec.filter, columns: visible };
    const rowsSql = resultRowsSql(RESULT, columns.length, values, filter);
    const filterWarnings = filter ? await checkFilter(session, sql, rowsSql, columns) : [];
    return {
      layout,
      warnings: [...inputs.flatMap(inputWarnings), ...warnings, ...filterWarnings],
      detail: { inputs: names, sql, rowsSql },
    };
  });
}

/** A reloaded row that lost its write time would overwrite newer data, so it is selected even if the SQL omits it. */
async function keepingWriteTimes(
  session: DuckDbSession,
  written: string,
  inputs: readonly InputTable[],
): Promise<ResultShape & { sql: string }> {
  const types = new Map(inputs.map((table) => [table.name, trackedTypesOf(table)]));
  const shapeOf = async (sql: string): Promise<ResultShape & { sql: string }> => ({
    sql,
    ...(await resultShape(session, await readStatement(session, sql, 'transform'), types, 'transform')),
  });
  const shape = await shapeOf(written);
  const timed = inputs.find(hasRowWriteTimes);
  if (!timed || shape.columns.some(isWriteTime)) return shape;
  const refusal = new JobError(
    `transform loses the write times of ${timed.name}. Select one for each row, as in max(${WRITE_TIME_COLUMN}) AS ` +
      `${WRITE_TIME_COLUMN}, or NULL AS ${WRITE_TIME_COLUMN} to give the rows the export's time, which overwrites earlier changes in the target.`,
  );
  const longer = await selectingAlso(session, written, WRITE_TIME_COLUMN);
  if (longer === undefined) throw refusal;
  return shapeOf(longer).catch((error: unknown) => {
    throw error instanceof JobError ? refusal : error;
  });
}

function trackedTypesOf(table: InputTable): MaybeTracked[] {
  return table.columns.map(({ name, type, cqlType, sourceType }) =>
    trackedTypeOf(type, parseCqlType(cqlType, userTypesIn(table)), `${table.name}.${name}`, sourceType),
  );
}

function isRejectsTable(table: InputTable): boolean {
  return hasRowWriteTimes(table) && table.columns.some(({ name }) => name === '_reason');
}

function isWriteTime({ sourceName }: ResultColumn): boolean {
  return sourceName.toLowerCase() === WRITE_TIME_COLUMN;
}

function applySettings(
  columns: readonly ResultColumn[],
  spec: TableSpec,
  readsRejects: boolean,
): { layout: SourceTable['layout']; values: string[] } {
  const names = columns.map(({ sourceName }) => sourceName.toLowerCase());
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined)
    throw new JobError(`transform gives two columns named ${repeated}. Name one with AS, or join with USING.`);
  const offered = columns.filter(
    (column) => !isWriteTime(column) && !(readsRejects && isUnusedRejectColumn(column.sourceName, spec)),
  );
  const wanted = spec.columns?.map((name) => sourceColumn(name, offered, 'columns')) ?? offered;
  const staged = [...new Set(wanted)].map((column) => {
    const { sourceName, duckType, tracked } = column;
    const value = stageDuckType(duckType, tracked, sourceName);
    const sourceType = tracked?.sourceType ?? String(duckType.alias ?? duckType);
    const sql = converted(value, columnAt(columns.indexOf(column)));
    return { ...value, sourceName, sourceType, cqlType: formatCqlType(value.cql), sql };
  });

  const writeTime = columns.find(isWriteTime);
  if (writeTime && !/^U?(BIGINT|INTEGER|HUGEINT)$/.test(String(writeTime.duckType))) {
    throw new JobError(`${WRITE_TIME_COLUMN} must be a BIGINT of microseconds since 1970. epoch_us(x) gives one.`);
  }
  const { layout, kept } = layoutOf({ columns: staged, sideColumns: writeTime ? ['writeTime'] : [] }, spec);
  const userTypes = userTypesOf(kept.map(({ cql }) => cql)).map(({ name, fields }) => ({ name, fields: [...fields] }));
  return {
    layout: { ...layout, ...(userTypes.length > 0 && { userTypes }) },
    values: [
      ...kept.map(({ sql }) => sql),
      ...(writeTime ? [`CAST(${columnAt(columns.indexOf(writeTime))} AS BIGINT)`] : []),
    ],
  };
}

async function checkFilter(
  session: DuckDbSession,
  sql: string,
  rowsSql: string,
  columns: readonly ResultColumn[],
): Promise<readonly string[]> {
  const statement = await readStatement(session, rowsSql, 'filter');
  if (statement.tables.some((name) => name !== RESULT))
    throw new JobError('filter cannot read another table. Put the condition in the transform.');
  await session.run(`CREATE VIEW _cassferry_view AS ${sql}`);
  await session.run(`CREATE TABLE ${RESULT} AS FROM _cassferry_view LIMIT 0`);
  const types = new Map([[RESULT, columns.map(({ tracked }) => tracked)]]);
  return (await resultShape(session, statement, types, 'filter')).warnings;
}
