/** Queries of Oracle's data dictionary. `SELECT *` is deliberate: its views gain columns with each release. */
import { RefusedError } from '../../model/errors/errors';
import type { ListedTable } from '../../model/job/table-names';
import { foldName, quoteName, snakeCase, suggest } from '../../model/text/names';
import { ifAllowed, type NamedRow, type OracleSession } from './driver/session';
import { qualifiedName } from './sql-names';

export interface ObjectName {
  readonly owner: string;
  readonly name: string;
}

export interface Relation extends ObjectName {
  /** Only a heap table has ROWIDs that follow its blocks. An external or remote table counts as a view. */
  readonly kind: 'heap' | 'index-organized' | 'view';
}

export interface Keys {
  readonly primaryKey: string[] | undefined;
  readonly uniqueKeys: string[][];
  /** A primary key that is disabled or not validated, so that rows may break it. */
  readonly unenforced: string[] | undefined;
}

const action = "read Oracle's dictionary";
const SYNONYM_DEPTH = 8;

export function queryDictionary(session: OracleSession, sql: string, { owner, name }: ObjectName): Promise<NamedRow[]> {
  return session.rows({ sql, binds: { owner_name: owner, object_name: name }, action });
}

type ContextName = 'CON_NAME' | 'CURRENT_SCHEMA' | 'DATABASE_ROLE' | 'DB_NAME' | 'LANGUAGE' | 'SESSION_USER';

export async function sessionContext(session: OracleSession, name: ContextName): Promise<string> {
  return (await session.value({ sql: `SELECT SYS_CONTEXT('USERENV', '${name}') FROM dual`, action })) ?? '';
}

/** A standby has the same identity as its primary. */
export async function databaseIdentity(session: OracleSession): Promise<string> {
  const parts: string[] = [];
  for (const name of ['DB_NAME', 'CON_NAME', 'CURRENT_SCHEMA'] as const)
    parts.push(`${name} ${(await ifAllowed(sessionContext(session, name))) ?? ''}`);
  return parts.join(', ');
}

/** Resolves a name as Oracle does: an object of the schema, then its synonyms, then public ones. */
export async function findRelation(session: OracleSession, from: string): Promise<Relation> {
  const [name = '', schema] = foldName(from, 'upper').reverse();
  const wanted = { owner: schema ?? (await sessionContext(session, 'CURRENT_SCHEMA')), name };
  const found =
    (await resolve(session, wanted)) ??
    (schema === undefined ? await resolve(session, { owner: 'PUBLIC', name }) : undefined);
  if (found) return found;
  const known = (await tablesOf(session, wanted.owner)).map((table) => table.name);
  throw new RefusedError(
    `there is no table or view ${qualifiedName(wanted)} that this user may read. Check the name, and the SELECT grant. ${suggest(name, known)}`.trim(),
  );
}

async function resolve(session: OracleSession, object: ObjectName, depth = 0): Promise<Relation | undefined> {
  const table = await allTablesRow(session, object);
  if (table)
    return { ...object, kind: table.EXTERNAL === 'YES' ? 'view' : table.IOT_TYPE ? 'index-organized' : 'heap' };
  const views = 'SELECT view_name FROM all_views WHERE owner = :owner_name AND view_name = :object_name';
  if ((await queryDictionary(session, views, object)).length > 0) return { ...object, kind: 'view' };
  const synonyms = 'SELECT * FROM all_synonyms WHERE owner = :owner_name AND synonym_name = :object_name';
  const [synonym] = await queryDictionary(session, synonyms, object);
  if (!synonym || depth === SYNONYM_DEPTH) return undefined;
  if (synonym.DB_LINK) return { ...object, kind: 'view' };
  return resolve(session, { owner: synonym.TABLE_OWNER ?? '', name: synonym.TABLE_NAME ?? '' }, depth + 1);
}

export async function allTablesRow(session: OracleSession, table: ObjectName): Promise<NamedRow | undefined> {
  const sql = 'SELECT * FROM all_tables WHERE owner = :owner_name AND table_name = :object_name';
  return (await queryDictionary(session, sql, table))[0];
}

export async function listTables(session: OracleSession, wildcard: string): Promise<ListedTable[]> {
  const [owner = ''] = foldName(wildcard, 'upper');
  const tables = await tablesOf(session, owner);
  if (tables.length === 0)
    throw new RefusedError(
      `${wildcard} has no table that this user may read. Check the schema, and the SELECT grants.`,
    );
  return tables.map(({ name }) => ({ name: snakeCase(name), from: `${quoteName(owner)}.${quoteName(name)}` }));
}

/** Leaves out Oracle's internal tables: temporary, nested and dropped tables, overflow, index and log tables. */
export async function tablesOf(
  session: OracleSession,
  owner: string,
  view: 'all_tables' | 'all_all_tables' | 'dba_all_tables' = 'all_tables',
): Promise<ObjectName[]> {
  const sql = `SELECT * FROM ${view} WHERE owner = :owner_name ORDER BY table_name`;
  return (await session.rows({ sql, binds: { owner_name: owner }, action }))
    .filter(({ TEMPORARY, NESTED, SECONDARY, DROPPED }) => !/Y/.test([TEMPORARY, NESTED, SECONDARY, DROPPED].join()))
    .filter(({ IOT_NAME, TABLE_NAME }) => !IOT_NAME && !/^(MLOG|RUPD)\$_/.test(TABLE_NAME ?? ''))
    .map(({ TABLE_NAME }) => ({ owner, name: TABLE_NAME ?? '' }));
}

/** The columns that `SELECT *` leaves out. */
export async function invisibleColumns(session: OracleSession, table: ObjectName): Promise<string[]> {
  const sql = `SELECT * FROM all_tab_cols
    WHERE owner = :owner_name AND table_name = :object_name AND hidden_column = 'YES' ORDER BY column_name`;
  const hidden = await queryDictionary(session, sql, table);
  return hidden.filter((column) => column.USER_GENERATED === 'YES').map((column) => column.COLUMN_NAME ?? '');
}

export async function keysOf(session: OracleSession, table: ObjectName): Promise<Keys> {
  const sql = `SELECT k.constraint_name, k.constraint_type, k.status, k.validated, c.column_name
    FROM all_constraints k
    JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name AND c.table_name = k.table_name
    WHERE k.owner = :owner_name AND k.table_name = :object_name AND k.constraint_type IN ('P', 'U')
    ORDER BY k.constraint_name, c.position`;
  const keys = new Map<unknown, { isPrimary: boolean; isEnforced: boolean; columns: string[] }>();
  for (const row of await queryDictionary(session, sql, table)) {
    const isEnforced = row.STATUS === 'ENABLED' && row.VALIDATED === 'VALIDATED';
    const key = keys.get(row.CONSTRAINT_NAME) ?? {
      isPrimary: row.CONSTRAINT_TYPE === 'P',
      isEnforced,
      columns: [],
    };
    key.columns.push(row.COLUMN_NAME ?? '');
    keys.set(row.CONSTRAINT_NAME, key);
  }
  const primary = [...keys.values()].find((key) => key.isPrimary);
  return {
    primaryKey: primary?.isEnforced ? primary.columns : undefined,
    uniqueKeys: [...keys.values()].filter((key) => key.isEnforced && !key.isPrimary).map((key) => key.columns),
    unenforced: primary?.isEnforced ? undefined : primary?.columns,
  };
}

export interface Partition {
  readonly level: 'PARTITION' | 'SUBPARTITION';
  readonly name: string;
}

/** A table's subpartitions, or else its partitions. Empty if it is not partitioned. */
export async function partitionsOf(session: OracleSession, table: ObjectName): Promise<Partition[]> {
  for (const level of ['SUBPARTITION', 'PARTITION'] as const) {
    const word = level.toLowerCase();
    const sql = `SELECT ${word}_name AS piece FROM all_tab_${word}s
      WHERE table_owner = :owner_name AND table_name = :object_name ORDER BY ${word}_name`;
    const pieces = (await ifAllowed(queryDictionary(session, sql, table))) ?? [];
    if (pieces.length > 0) return pieces.map(({ PIECE }) => ({ level, name: PIECE ?? '' }));
  }
  return [];
}
