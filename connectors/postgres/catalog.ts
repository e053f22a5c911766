import { JobError, RefusedError } from '../../model/errors/errors';
import type { ListedTable } from '../../model/job/table-names';
import { quoteName, snakeCase, splitName, suggest } from '../../model/text/names';
import type { Member } from './detail';
import type { PostgresSession } from './session';

export interface Relation {
  readonly oid: number;
  readonly name: string;
  readonly sql: string;
  /** pg_class.relkind. */
  readonly kind: string;
  readonly isGranted: boolean;
  /** Whether the rows of the tables that inherit from it are left out. */
  readonly isOnly: boolean;
}

export interface Attribute {
  readonly sourceName: string;
  readonly typeOid: number;
  readonly modifier: number;
  readonly dimensions: number;
  readonly nullable: boolean;
  /** Tells a column from an earlier one of the same name. */
  readonly identity: string;
}

const READABLE = "relkind IN ('r', 'p', 'v', 'm', 'f')";
const CLASSES = 'pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace';
const QUALIFIED = "format('%I.%I', nspname, relname)";
const ONLY = /^\s*only\s+(?=[^\s.])/i;
/** From version 18 a NOT NULL constraint can be NOT VALID, and attnotnull is then set although rows hold nulls. */
const HAS_NO_NULLS = `attnotnull AND NOT EXISTS (
  SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'n' AND NOT convalidated AND attnum = ANY (conkey))`;

/** PostgreSQL folds only ASCII letters to lower case. */
function nameParts(from: string): string[] {
  const parts = splitName(from);
  if (!parts || parts.length > 2) {
    throw new JobError(
      `from: ${from} is not a table name. Write table or schema.table, with "quotes" around odd names.`,
    );
  }
  return parts.map(({ text, quoted }) => (quoted ? text : text.replace(/[A-Z]/g, (letter) => letter.toLowerCase())));
}

export async function findRelation(session: PostgresSession, from: string): Promise<Relation> {
  const parts = nameParts(from.replace(ONLY, ''));
  const [found] = await session.rows<Omit<Relation, 'isOnly'>>(
    `SELECT c.oid, relname AS name, ${QUALIFIED} AS sql, relkind AS kind, has_table_privilege(c.oid, 'SELECT') AS "isGranted"
     FROM ${CLASSES} WHERE c.oid = to_regclass($1) AND ${READABLE}`,
    [parts.map(quoteName).join('.')],
  );
  if (found?.kind === 'p' && ONLY.test(from))
    throw new JobError(`from: ${from} has no rows, since they are all in its partitions. Remove ONLY.`);
  if (found) return { ...found, isOnly: ONLY.test(from) };
  const known = await session.rows<{ name: string; hasSameName: boolean }>(
    `SELECT CASE WHEN $1 AND pg_table_is_visible(c.oid) THEN quote_ident(relname) ELSE ${QUALIFIED} END AS name,
       lower(relname) = lower($2) AS "hasSameName"
     FROM ${CLASSES} WHERE ${READABLE} AND nspname !~ '^(pg_|information_schema$)' AND NOT relispartition
     ORDER BY 2 DESC, 1 LIMIT 5000`,
    [parts.length === 1, parts.at(-1)],
  );
  const names = known.map(({ name }) => name);
  const advice = known[0]?.hasSameName ? `Did you mean ${names[0]}?` : suggest(from, names);
  throw new RefusedError(
    `the table or view ${from} was not found. ${advice || "The database has no tables: check the database's name in the connection."}`,
  );
}

/** A parent is listed with ONLY, since its children are tables of their own and may have more columns. */
export async function listTables(session: PostgresSession, wildcard: string): Promise<ListedTable[]> {
  const [schema] = nameParts(wildcard);
  const isListed = "relkind IN ('r', 'p') AND NOT relispartition";
  const tables = await session.rows<ListedTable>(
    `SELECT relname AS name,
       CASE WHEN relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) THEN 'ONLY ' ELSE '' END
         || ${QUALIFIED} AS from
     FROM ${CLASSES} WHERE nspname = $1 AND ${isListed} ORDER BY relname`,
    [schema],
  );
  if (tables.length > 0) return tables.map(({ name, from }) => ({ name: snakeCase(name), from }));
  const names = await session.column<string>(
    `SELECT DISTINCT quote_ident(nspname) || '.*' FROM ${CLASSES}
     WHERE ${isListed} AND nspname !~ '^(pg_|information_schema$)' ORDER BY 1`,
  );
  throw new RefusedError(
    `${wildcard} matches no table: the schema is empty or does not exist. ${suggest(wildcard, names) || "Check the database's name in the connection."}`,
  );
}

/** The tables of a schema whose rows `schema.*` leaves out. */
export function unlistedTables(session: PostgresSession, wildcard: string): Promise<string[]> {
  return session.column(
    `WITH RECURSIVE reached (oid) AS (
       SELECT c.oid FROM ${CLASSES} WHERE nspname = $1 AND relkind IN ('r', 'p') AND NOT relispartition
       UNION SELECT inhrelid FROM reached JOIN pg_inherits ON inhparent = reached.oid
         JOIN pg_class ON pg_class.oid = inhrelid WHERE relispartition)
     SELECT ${QUALIFIED} FROM ${CLASSES}
     WHERE nspname = $1 AND relkind IN ('r', 'p', 'f') AND c.oid NOT IN (TABLE reached) ORDER BY 1`,
    nameParts(wildcard).slice(0, 1),
  );
}

export function childrenOf(session: PostgresSession, { oid }: Relation): Promise<string[]> {
  const sql = `SELECT ${QUALIFIED} FROM ${CLASSES} JOIN pg_inherits ON inhrelid = c.oid WHERE inhparent = $1 ORDER BY 1`;
  return session.column(sql, [oid]);
}

export function attributesOf(session: PostgresSession, { oid }: Relation): Promise<Attribute[]> {
  // A virtual column's expression can be replaced without writing a row. Older servers lack attgenerated.
  return session.rows(
    `SELECT attname AS "sourceName", atttypid AS "typeOid", atttypmod AS modifier, attndims AS dimensions,
       NOT (${HAS_NO_NULLS}) AS nullable,
       concat_ws(' ', attrelid, attnum, CASE WHEN to_jsonb(a) ->> 'attgenerated' = 'v' THEN pg_get_expr(adbin, adrelid) END) AS identity
     FROM pg_attribute a LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
     WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [oid],
  );
}

/** The keys that no two rows share, the primary one first. */
export function uniqueKeysOf(
  session: PostgresSession,
  { oid }: Relation,
): Promise<{ names: string[]; isPrimary: boolean }[]> {
  return session.rows(
    `SELECT array_agg(attname::text ORDER BY place) AS names, indisprimary AS "isPrimary"
     FROM pg_index CROSS JOIN unnest(indkey::int2[]) WITH ORDINALITY AS k (number, place)
       JOIN pg_attribute ON attrelid = indrelid AND attnum = number
     WHERE indrelid = $1 AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL AND place <= indnkeyatts
     GROUP BY indexrelid, indisprimary HAVING bool_and(${HAS_NO_NULLS}) ORDER BY indisprimary DESC, count(*), 1`,
    [oid],
  );
}

/** The relation and all below it, without the partitioned tables, which hold no rows themselves. */
export function membersOf(
  session: PostgresSession,
  { oid, isOnly }: Relation,
): Promise<(Member & { isStored: boolean })[]> {
  return session.rows(
    `WITH RECURSIVE tree (oid) AS (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid WHERE NOT $2)
     SELECT c.oid, ${QUALIFIED} AS sql, relkind IN ('r', 'm') AS "isStored",
       has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
         AND NOT row_security_active(c.oid) AND NOT row_security_active($1::oid) AS "isDirect"
     FROM ${CLASSES} JOIN tree ON tree.oid = c.oid WHERE relkind <> 'p' ORDER BY c.oid`,
    [oid, isOnly],
  );
}

/** `pg_relation_size` counts the pages of rows, and `pg_total_relation_size` adds indexes and TOAST. */
export function bytesOf(
  session: PostgresSession,
  members: readonly Member[],
  measure: 'pg_relation_size' | 'pg_total_relation_size',
): Promise<number> {
  const sql = `SELECT coalesce(sum(${measure}(member)), 0)::float8 FROM unnest($1::oid[]) AS member`;
  return session.value(sql, [members.map(({ oid }) => oid)]);
}

/** A physical standby has the same identity as its primary. The search path decides what an unqualified name means. */
export async function databaseIdentity(session: PostgresSession): Promise<string> {
  const database = await session.value<string>(
    `SELECT format('database %s (oid %s), search path %s', datname, oid, current_schemas(false))
     FROM pg_database WHERE datname = current_database()`,
  );
  if (!(await session.value("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')"))) return database;
  return `system ${await session.value('SELECT system_identifier::text FROM pg_control_system()')}, ${database}`;
}
