/** Turns `from` or `query`, and `filter`, into SQL that is safe to build on. */
import { codeOf, JobError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { quoteName } from '../../model/text/names';
import { findRelation, type Relation } from './catalog';
import { type PostgresDetail, rowsSql } from './detail';
import { INSUFFICIENT_PRIVILEGE, settingError } from './errors';
import type { PostgresSession } from './session';

export interface FromClause extends Pick<PostgresDetail, 'from' | 'alias' | 'filter'> {
  /** Absent for a query. */
  readonly relation?: Relation | undefined;
}

/**
 * A user's SQL must parse both inside parentheses and without them, so it cannot close one of ours and go on.
 * Planning it also locks every table that it reads, until the transaction ends.
 */
export async function checkedFromClause(
  session: PostgresSession,
  { from, query, filter }: TableSpec,
): Promise<FromClause> {
  const check = async (setting: string, remedy: string, ...statements: string[]): Promise<void> => {
    try {
      for (const statement of statements) await session.rows(statement);
    } catch (error) {
      throw settingError(setting, remedy, error);
    }
  };
  let fromClause: FromClause;
  if (query !== undefined) {
    const select = query.replace(/(?<![;\s])[;\s]+$/, '');
    fromClause = { from: `(\n${select}\n)`, alias: 'query' };
    const remedy = 'Write one SELECT statement that only reads.';
    await check('query', remedy, `SELECT ${rowsSql(fromClause)} LIMIT 0`, `EXPLAIN (COSTS off) ${select}`);
  } else if (from !== undefined) {
    const relation = await findRelation(session, from);
    fromClause = {
      from: `${relation.isOnly ? 'ONLY ' : ''}${relation.sql}`,
      alias: quoteName(relation.name),
      relation,
    };
    await check('from', 'Make it readable in PostgreSQL.', `SELECT ${rowsSql(fromClause)} LIMIT 0`);
  } else throw new JobError('it names nothing to read. Give it `from` or `query`.');

  if (filter === undefined) return fromClause;
  await check(
    'filter',
    "Write one PostgreSQL condition on the source's columns.",
    `SELECT ${rowsSql({ ...fromClause, filter })} LIMIT 0`,
    `SELECT FROM ${fromClause.from} AS ${fromClause.alias} WHERE\n${filter}\nLIMIT 0`,
  );
  return { ...fromClause, filter };
}

/** With row_security off, PostgreSQL refuses a statement that a policy would affect, also through a view. */
export async function hasRowSecurity(session: PostgresSession, fromClause: FromClause): Promise<boolean> {
  await session.rows('SAVEPOINT policies');
  await session.rows('SET LOCAL row_security = off');
  let isAffected = false;
  try {
    await session.rows(`SELECT ${rowsSql(fromClause)} LIMIT 0`);
  } catch (error) {
    if (codeOf(error) !== INSUFFICIENT_PRIVILEGE) throw error;
    isAffected = true;
  }
  await session.rows('ROLLBACK TO policies');
  return isAffected;
}

const BEYOND_THE_ROW =
  /\b(select|table|now|today|tomorrow|yesterday|age|localtime(stamp)?|current_(date|time|timestamp|setting)|(statement|transaction)_timestamp)\b/i;

/** When in doubt, false: any word that could be a subquery, the time, or a function that can read tables counts. */
export async function dependsOnRowOnly(session: PostgresSession, filter: string | undefined): Promise<boolean> {
  if (filter === undefined) return true;
  if (BEYOND_THE_ROW.test(filter)) return false;
  const functions = await session.rows(
    `SELECT FROM pg_proc WHERE lower(proname) = ANY ($1)
       AND (provolatile = 'v' OR provolatile = 's' AND pronamespace <> 'pg_catalog'::regnamespace)`,
    [filter.toLowerCase().match(/[\p{L}\p{N}_$]+|(?<=")[^"]+(?=")/gu) ?? []],
  );
  return functions.length === 0;
}

export async function callsVolatileFunction(session: PostgresSession, names: readonly string[]): Promise<boolean> {
  return (await session.rows("SELECT FROM pg_proc WHERE proname = ANY ($1) AND provolatile = 'v'", [names])).length > 0;
}
