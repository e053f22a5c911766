/** Oracle can hide rows, or change values, with no sign of it in a result. Only the data dictionary shows it. */
import { RefusedError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { shortList } from '../source/name-list';
import { type ObjectName, queryDictionary, sessionContext } from './catalog';
import { ifAllowed, type NamedRow, type OracleSession } from './driver/session';
import { type FromItem, isTable } from './selection';
import { qualifiedName } from './sql-names';

const action = "read Oracle's dictionary";
const MAX_OBJECTS = 200;

const VIEWS = {
  dependencies: 'SELECT * FROM all_dependencies WHERE owner = :owner_name AND name = :object_name',
  policies: 'SELECT * FROM all_policies WHERE object_owner = :owner_name AND object_name = :object_name',
  labels: 'SELECT * FROM all_sa_table_policies WHERE schema_name = :owner_name AND table_name = :object_name',
  archival: `SELECT * FROM all_tab_cols
    WHERE owner = :owner_name AND table_name = :object_name AND column_name = 'ORA_ARCHIVE_STATE'`,
  redactedColumns: 'SELECT * FROM redaction_columns WHERE object_owner = :owner_name AND object_name = :object_name',
  redactions: 'SELECT * FROM redaction_policies WHERE object_owner = :owner_name AND object_name = :object_name',
};

/** Refuses a kept column that is redacted, and warns of rows that may be hidden. `kept` has the source's names. */
export async function checkHiddenData(
  session: OracleSession,
  spec: TableSpec,
  fromItem: FromItem,
  kept: readonly string[],
): Promise<string[]> {
  const privileges = await ifAllowed(
    session.rows({ sql: "SELECT * FROM session_privs WHERE privilege LIKE 'EXEMPT%'", action }),
  );
  const isExempt = (from: string): boolean =>
    privileges?.some(({ PRIVILEGE }) => PRIVILEGE === `EXEMPT ${from}`) ?? false;
  const warnings = new Set<string>();
  for (const object of await objectsBehind(session, fromItem, spec.filter)) {
    const found = [
      ...(isExempt('ACCESS POLICY') ? [] : await policyWarnings(session, object)),
      ...(await archivalWarnings(session, object)),
      ...(isExempt('REDACTION POLICY') ? [] : await redactionWarnings(session, object, fromItem, kept)),
    ];
    for (const warning of found) warnings.add(warning);
  }
  return [...warnings];
}

const queryView = (
  session: OracleSession,
  view: keyof typeof VIEWS,
  object: ObjectName,
): Promise<NamedRow[] | undefined> => ifAllowed(queryDictionary(session, VIEWS[view], object));

/** The table itself, or every object that a view, a synonym or a query depends on. */
async function objectsBehind(session: OracleSession, fromItem: FromItem, filter = ''): Promise<ObjectName[]> {
  const named = fromItem.kind === 'query' ? await objectsNamedIn(session, fromItem.sql) : [fromItem];
  const inFilter = /\bselect\b/i.test(filter) ? await objectsNamedIn(session, filter) : [];
  const objects = new Map<string, ObjectName>([...named, ...inFilter].map((object) => [qualifiedName(object), object]));
  // A loop over a Map also visits the entries that are added during it.
  for (const object of objects.values()) {
    if (objects.size > MAX_OBJECTS) break;
    if (object === fromItem && isTable(fromItem)) continue;
    for (const row of (await queryView(session, 'dependencies', object)) ?? []) {
      const next = { owner: row.REFERENCED_OWNER ?? '', name: row.REFERENCED_NAME ?? '' };
      if (/^(TABLE|VIEW|SYNONYM)$/.test(row.REFERENCED_TYPE ?? '') && !objects.has(qualifiedName(next)))
        objects.set(qualifiedName(next), next);
    }
  }
  return [...objects.values()];
}

/** May find too many: any word of the SQL that is an object's name counts. */
async function objectsNamedIn(session: OracleSession, sql: string): Promise<ObjectName[]> {
  const words = [...sql.matchAll(/'[^']*'|"([^"]+)"|(\p{L}[\p{L}\p{N}_$#]*)/gu)].flatMap(
    ([, quoted, bare]) => quoted ?? bare?.toUpperCase() ?? [],
  );
  const owners = new Set([...words, 'PUBLIC', await sessionContext(session, 'CURRENT_SCHEMA')]);
  // Oracle takes up to 1,000 items in a list.
  const binds = Object.fromEntries([...new Set(words)].slice(0, 1000).map((word, index) => [`w${index}`, word]));
  const list = Object.keys(binds).map((name) => `:${name}`);
  const lookup = `SELECT owner, object_name FROM all_objects
    WHERE object_type IN ('TABLE', 'VIEW', 'SYNONYM') AND object_name IN (${list.join(', ')})`;
  return ((await ifAllowed(session.rows({ sql: lookup, binds, action }))) ?? [])
    .map(({ OWNER, OBJECT_NAME }) => ({ owner: OWNER ?? '', name: OBJECT_NAME ?? '' }))
    .filter(({ owner }) => owners.has(owner));
}

async function policyWarnings(session: OracleSession, object: ObjectName): Promise<string[]> {
  const policies = {
    'Virtual Private Database': (await queryView(session, 'policies', object))?.filter(
      ({ SEL, ENABLE }) => SEL !== 'NO' && ENABLE !== 'NO',
    ),
    'Label Security': (await queryView(session, 'labels', object))?.filter(({ STATUS }) => STATUS !== 'DISABLED'),
  };
  return Object.entries(policies).flatMap(([feature, rows = []]) =>
    rows.map(
      ({ POLICY_NAME }) =>
        `the ${feature} policy ${POLICY_NAME} applies to ${qualifiedName(object)}, so only the rows and values that ` +
        'this user may see are read; EXEMPT ACCESS POLICY would show all',
    ),
  );
}

async function archivalWarnings(session: OracleSession, object: ObjectName): Promise<string[]> {
  const columns = (await queryView(session, 'archival', object)) ?? [];
  if (!columns.some((column) => column.COLUMN_NAME === 'ORA_ARCHIVE_STATE' && column.USER_GENERATED !== 'YES'))
    return [];
  return [
    `${qualifiedName(object)} has ROW ARCHIVAL, so rows whose ORA_ARCHIVE_STATE is not 0 are not read, unless a logon ` +
      'trigger runs ALTER SESSION SET ROW ARCHIVAL VISIBILITY = ALL for this user',
  ];
}

async function redactionWarnings(
  session: OracleSession,
  object: ObjectName,
  fromItem: FromItem,
  kept: readonly string[],
): Promise<string[]> {
  const rows = await queryView(session, 'redactedColumns', object);
  if (!rows) return (await hasRedactionOption(session)) ? [REDACTION_UNKNOWN] : [];
  const columns = rows.filter((row) => row.FUNCTION_TYPE !== 'NO REDACTION').map((row) => row.COLUMN_NAME ?? '');
  if (columns.length === 0) return [];
  const policies = (await queryView(session, 'redactions', object)) ?? [];
  if (policies.length > 0 && policies.every(({ ENABLE }) => ENABLE === 'NO')) return [];

  const masks = (names: readonly string[]): string =>
    `Data Redaction masks ${shortList(names)} of ${qualifiedName(object)}`;
  const read = columns.filter((name) => kept.includes(name));
  if (read.length > 0) {
    throw new RefusedError(
      `${masks(read)}, so zeros, blanks or other wrong values could be read. Run GRANT EXEMPT REDACTION POLICY for ` +
        'this user, or leave those out with `columns`.',
    );
  }
  // A view or a query may pass the column on under another name.
  return isTable(fromItem)
    ? []
    : [`${masks(columns)}, so values computed from them are wrong without EXEMPT REDACTION POLICY`];
}

const REDACTION_UNKNOWN =
  'this user cannot see whether Data Redaction masks a column, whose values would be read as zeros or blanks; ' +
  'GRANT SELECT ON SYS.REDACTION_COLUMNS would show it';

async function hasRedactionOption(session: OracleSession): Promise<boolean> {
  const sql = "SELECT o.value FROM v$option o WHERE o.parameter = 'Data Redaction'";
  return (await ifAllowed(session.value({ sql, action }))) === 'TRUE';
}
