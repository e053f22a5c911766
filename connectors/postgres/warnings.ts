/** What a table or query may lose or repeat, as far as that shows before its rows are read. */
import type { TableSpec } from '../../model/job/job';
import { shortList } from '../source/name-list';
import { childrenOf, unlistedTables } from './catalog';
import { rowsSql } from './detail';
import { callsVolatileFunction, type FromClause } from './from-clause';
import type { PostgresSession } from './session';

const ROW_SECURITY =
  'row-level security applies, so only the rows that this user may see are read; BYPASSRLS would show all';
const CHILDREN = 'the rows of the tables that inherit from it are read too, and its keys are not unique across them';
const FOREIGN = "a foreign table's rows are not covered by the snapshot";
const VARYING =
  'it is run once for each chunk, and has a LIMIT, DISTINCT ON, window function, sample, clock or volatile function. ' +
  'If its rows differ between runs, some are missed or read twice; without `split.column` it is run once';
const STANDBY =
  "the source is a standby, and without a snapshot rows get the worker's time, which is later than their data. " +
  'They could overwrite newer writes in the target; remove `read.snapshot: false`, or set `write.timestamp`';

/** Plan nodes whose rows depend on the order of their input or on chance, and the ways to read the clock. */
const VARYING_NODE = /^\s*(-> +)?(Limit|WindowAgg|Sample Scan)\b/m;
const CLOCK = /\b(now\(|(statement|transaction)_timestamp\(|CURRENT_(DATE|TIME)|LOCALTIME)/;

interface TableProperties {
  readonly isSecured: boolean;
  readonly hasChildren: boolean;
  /** Undefined for a view or a query. */
  readonly isStored: boolean | undefined;
}

export async function warningsOf(
  session: PostgresSession,
  spec: TableSpec,
  fromClause: FromClause,
  { isSecured, hasChildren, isStored }: TableProperties,
): Promise<string[]> {
  // The plan also shows the tables behind views.
  const explain = `EXPLAIN (VERBOSE, COSTS off) SELECT * ${rowsSql(fromClause)}`;
  const plan = isStored === undefined ? (await session.column<string>(explain)).join('\n') : '';
  const usesWorkerTime = spec.read?.snapshot === false && spec.write?.timestamp === undefined;
  const children = shortList(fromClause.relation?.isOnly ? await childrenOf(session, fromClause.relation) : []);
  const unlisted = shortList(spec.firstOf === undefined ? [] : await unlistedTables(session, spec.firstOf));
  return [
    isSecured && ROW_SECURITY,
    hasChildren && CHILDREN,
    (isStored === false || /\bForeign Scan\b/.test(plan)) && FOREIGN,
    plan !== '' && spec.split?.column !== undefined && (await mayVary(session, plan, spec.query ?? '')) && VARYING,
    usesWorkerTime && (await session.value<boolean>('SELECT pg_is_in_recovery()')) && STANDBY,
    children && `only its own rows are read, and not those of the tables that inherit from it: ${children}`,
    unlisted && `${spec.firstOf} leaves out foreign tables, and partitions of tables in other schemas: ${unlisted}`,
  ].flatMap((warning) => warning || []);
}

async function mayVary(session: PostgresSession, plan: string, query: string): Promise<boolean> {
  if (VARYING_NODE.test(plan) || CLOCK.test(plan) || /\bDISTINCT\s+ON\b/i.test(query)) return true;
  return callsVolatileFunction(session, plan.match(/[\p{L}\p{N}_$]+(?="?\()/gu) ?? []);
}
