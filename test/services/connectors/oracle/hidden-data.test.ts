import { RefusedError } from '../../../../model/errors/errors';
import { interceptDriver, NO_SUCH_VIEW, oraError } from '../../../support/oracle/driver-interceptor';
import { checkSyntaxAfterAll } from '../../../support/oracle/grammar';
import { testSchema } from '../../../support/oracle/schema';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const connections = testConnections(() => ({ source: schema.url }));
const interceptor = interceptDriver();
checkSyntaxAfterAll(interceptor);

const stage = (entry) => exportJob(connections, { tables: [{ name: 'rows', read: { snapshot: false }, ...entry }] });
const warningsOf = async (entry) => (await stage(entry)).table().warnings;
const SCN = [/v\$database/, [{ SCN: '7' }]] as const;

let from: string;
beforeAll(async () => {
  from = await schema.table('id NUMBER(9) PRIMARY KEY, salary NUMBER(9)', '1, 500');
});

describe('what Oracle hides', () => {
  const redacted = [/redaction_columns/, [{ COLUMN_NAME: 'SALARY', FUNCTION_TYPE: 'FULL REDACTION' }]] as const;

  it('refuses a redacted column, unless it is left out, the policy is off or the user is exempt', async () => {
    interceptor.rules = [redacted];
    await expect(stage({ from })).rejects.toThrow(RefusedError);
    await expect(stage({ from })).rejects.toThrow(/Data Redaction masks SALARY.*EXEMPT REDACTION POLICY/);
    expect(await warningsOf({ from, columns: ['id'] })).toEqual([]);
    interceptor.rules = [redacted, [/redaction_policies/, [{ ENABLE: 'NO' }]]];
    expect(await warningsOf({ from })).toEqual([]);
    interceptor.rules = [redacted, [/session_privs/, [{ PRIVILEGE: 'EXEMPT REDACTION POLICY' }]]];
    expect(await warningsOf({ from })).toEqual([]);
    expect(interceptor.statements.join()).toMatch(/redaction_policies/);
  });

  it('checks the tables behind a query and behind the view that it reads', async () => {
    interceptor.rules = [
      redacted,
      [
        /all_objects/,
        [
          { OWNER: schema.owner, OBJECT_NAME: 'A_VIEW' },
          { OWNER: 'UNRELATED', OBJECT_NAME: 'A_VIEW' },
        ],
      ],
      [/all_dependencies/, [{ REFERENCED_OWNER: 'HR', REFERENCED_NAME: 'STAFF', REFERENCED_TYPE: 'TABLE' }]],
    ];
    const warnings = (await warningsOf({ query: `SELECT id, salary * 12 AS yearly FROM ${from}` })).join();
    expect(warnings).toMatch(/masks SALARY of HR.STAFF, so values computed from them are wrong/);
    expect(warnings).not.toMatch(/UNRELATED/);
    expect(interceptor.statements.join()).toMatch(/all_objects/);
  });

  it('warns where Data Redaction is installed and its policies cannot be read', async () => {
    interceptor.rules = [
      [/redaction_columns/, NO_SUCH_VIEW],
      [/v\$option/, [{ VALUE: 'TRUE' }]],
    ];
    expect(await warningsOf({ from })).toEqual([expect.stringMatching(/cannot see whether Data Redaction/)]);
  });

  it('warns of policies on SELECT and of row archival', async () => {
    const policy = (POLICY_NAME: string, SEL: string, ENABLE: string) => ({ POLICY_NAME, SEL, ENABLE });
    interceptor.rules = [
      [/all_policies/, [policy('TENANT', 'YES', 'YES'), policy('WRITES', 'NO', 'YES'), policy('OFF', 'YES', 'NO')]],
      [/all_sa_table_policies/, [{ POLICY_NAME: 'LEVELS', STATUS: 'ENABLED' }]],
      [/all_tab_cols/, [{ COLUMN_NAME: 'ORA_ARCHIVE_STATE', USER_GENERATED: 'NO' }]],
    ];
    expect(await warningsOf({ from })).toEqual(
      [/Virtual Private Database policy TENANT/, /Label Security policy LEVELS/, /ROW ARCHIVAL/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    );
  });

  it('names what a wildcard leaves out, or warns that it cannot tell', async () => {
    const tables = (...names: string[]) => [from.toUpperCase(), ...names].map((TABLE_NAME) => ({ TABLE_NAME }));
    const listed = [/ all_tables WHERE owner = :owner_name ORDER/, tables()] as const;
    const wildcard = { name: undefined, from: `${schema.owner}.*` };
    interceptor.rules = [listed, [/all_all_tables/, tables('SHAPES')], [/dba_all_tables/, tables('SHAPES', 'SECRETS')]];
    expect(await warningsOf(wildcard)).toEqual([
      expect.stringMatching(/leaves out the object tables SHAPES;/),
      expect.stringMatching(/leaves out SECRETS, on which this user has no SELECT grant/),
    ]);
    interceptor.rules = [
      listed,
      [/_all_tables/, NO_SUCH_VIEW],
      [/SESSION_USER/, [{ USER: 'READER' }]],
      [/session_privs/, []],
    ];
    expect(await warningsOf(wildcard)).toEqual([expect.stringMatching(/does not show whether there are others/)]);
    expect(interceptor.statements.join()).toMatch(/dba_all_tables/);
  });

  it('warns that a subquery in a filter is outside the snapshot', async () => {
    interceptor.rules = [SCN];
    const warnings = await warningsOf({ from, filter: `id IN (SELECT id FROM ${from})`, read: {} });
    expect(warnings).toEqual([expect.stringMatching(/subquery in `filter` reads current data and not the snapshot/)]);
  });
});

describe('an Oracle standby', () => {
  const role = (ROLE: string) => [/DATABASE_ROLE/, [{ ROLE }]] as const;
  const scnTime = [/SCN_TO_TIMESTAMP\(7\)/, [{ TIME: '2001-02-03 04:05:06.000000000 AD' }]] as const;

  it("gives rows the SCN's own time, which a primary does not ask for", async () => {
    interceptor.rules = [SCN, scnTime, role('PHYSICAL STANDBY')];
    expect((await stage({ from, read: {} })).table()).toMatchObject({ writeTime: '981173106000000', warnings: [] });
    interceptor.rules = [SCN, scnTime, role('PRIMARY')];
    expect((await stage({ from, read: {} })).manifest.snapshotTime).not.toMatch(/^2001/);
    expect(interceptor.statements.join()).toMatch(/SCN_TO_TIMESTAMP/);
  });

  it('is refused where that time is unknown, unless the job gives one', async () => {
    interceptor.rules = [
      SCN,
      role('PHYSICAL STANDBY'),
      [/SCN_TO_TIMESTAMP/, oraError('ORA-08181: not a valid number')],
    ];
    await expect(stage({ from, read: {} })).rejects.toThrow(/standby.*write\.timestamp/);
    expect((await stage({ from, read: {}, write: { timestamp: 5 } })).table().writeTime).toBe('5');
  });

  it('gets a warning without a snapshot, and where its SCNs are its own', async () => {
    const warning = [expect.stringMatching(/write time later than their data/)];
    interceptor.rules = [role('PHYSICAL STANDBY')];
    expect(await warningsOf({ from })).toEqual(warning);
    interceptor.rules = [SCN, scnTime, role('LOGICAL STANDBY')];
    expect(await warningsOf({ from, read: {} })).toEqual(warning);
  });
});
