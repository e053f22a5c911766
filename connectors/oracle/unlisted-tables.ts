import { foldName } from '../../model/text/names';
import { shortList } from '../source/name-list';
import { sessionContext, tablesOf } from './catalog';
import { ifAllowed, type OracleSession } from './driver/session';

/** What `schema.*` leaves out: object tables, and tables on which the user has no grant. */
export async function unlistedWarnings(session: OracleSession, wildcard: string): Promise<string[]> {
  const [owner = ''] = foldName(wildcard, 'upper');
  const namesIn = async (view: Parameters<typeof tablesOf>[2]): Promise<string[] | undefined> =>
    (await ifAllowed(tablesOf(session, owner, view)))?.map(({ name }) => name);
  const listed = new Set(await namesIn('all_tables'));
  const objectTables = (await namesIn('all_all_tables'))?.filter((name) => !listed.has(name)) ?? [];
  const ungranted = (await namesIn('dba_all_tables'))?.filter(
    (name) => !listed.has(name) && !objectTables.includes(name),
  );
  const warnings: string[] = [];
  if (objectTables.length > 0)
    warnings.push(`${wildcard} leaves out the object tables ${shortList(objectTables)}; read each with a \`query\``);
  if (ungranted?.length)
    warnings.push(`${wildcard} leaves out ${shortList(ungranted)}, on which this user has no SELECT grant`);
  if (!ungranted && !(await seesAllTables(session, owner))) {
    warnings.push(
      `${wildcard} matches the ${listed.size} tables on which this user has a grant, and Oracle does not show ` +
        'whether there are others; SELECT on DBA_ALL_TABLES would',
    );
  }
  return warnings;
}

async function seesAllTables(session: OracleSession, owner: string): Promise<boolean> {
  if ((await sessionContext(session, 'SESSION_USER')).toUpperCase() === owner.toUpperCase()) return true;
  const sql = "SELECT * FROM session_privs WHERE privilege IN ('SELECT ANY TABLE', 'READ ANY TABLE')";
  return ((await ifAllowed(session.rows({ sql, action: "read Oracle's dictionary" })))?.length ?? 0) > 0;
}
