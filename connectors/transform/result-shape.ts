import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { JobError } from '../../model/errors/errors';
import type { StagedType } from '../../model/manifest/staged-type';
import { innerDuckTypes, stageDuckType } from '../duckdb/result-types';
import type { DuckDbSession } from '../duckdb/session';
import { duckType } from '../duckdb/staged-sql';
import { bindError } from './errors';
import type { Statement } from './statement';
import { boundPlan } from './type-tracking/bound-plan';
import { ExactnessChecks } from './type-tracking/exactness-checks';
import type { MaybeTracked } from './type-tracking/tracked-type';
import { TypeTracker } from './type-tracking/type-tracker';

export interface ResultColumn {
  readonly sourceName: string;
  readonly duckType: DuckDBType;
  readonly tracked: MaybeTracked;
}

export interface ResultShape {
  readonly columns: readonly ResultColumn[];
  readonly warnings: readonly string[];
}

/** Binds a statement to empty tables, whose columns have these tracked types. */
export async function resultShape(
  session: DuckDbSession,
  statement: Statement,
  tables: ReadonlyMap<string, readonly MaybeTracked[]>,
  setting: string,
): Promise<ResultShape> {
  const prepared = await session.connection.prepare(statement.sql).catch((error: unknown) => {
    throw bindError(error, setting);
  });
  try {
    if (prepared.parameterCount > 0)
      throw new JobError(`${setting} has a parameter, such as ? or $1, that has no value. Write the value instead.`);
    const exactness = new ExactnessChecks(setting);
    const plan = await boundPlan(session, statement.sql);
    const types = new TypeTracker(tables, statement.castLocations, exactness).columnsOf(plan);
    const columns = Array.from({ length: prepared.columnCount }, (_, index): ResultColumn => {
      const type = prepared.columnType(index);
      return { sourceName: prepared.columnName(index), duckType: type, tracked: confirmed(types[index], type) };
    });
    return { columns, warnings: [...exactness.warnings] };
  } finally {
    prepared.destroySync();
  }
}

/** A tracked type applies only if the value still has its original SQL type. */
function confirmed(tracked: MaybeTracked, type: DuckDBType): MaybeTracked {
  if (!tracked || (tracked.staged && isStoredAs(tracked.staged.type, type))) return tracked;
  return { inner: innerDuckTypes(type).map((inner, index) => confirmed(tracked.inner?.[index], inner)) };
}

function isStoredAs(staged: StagedType, type: DuckDBType): boolean {
  if (type.typeId === DuckDBTypeId.UNION || type.typeId === DuckDBTypeId.VARIANT) return false;
  const natural = stageDuckType(type, undefined, '');
  return natural.convert === undefined && duckType(natural.type) === duckType(staged);
}
