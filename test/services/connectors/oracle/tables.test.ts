import { runDirectly } from '../../../../activities/context/direct-task';
import { JobError, RefusedError } from '../../../../model/errors/errors';
import { interceptDriver, NO_SUCH_VIEW } from '../../../support/oracle/driver-interceptor';
import { checkSyntaxAfterAll } from '../../../support/oracle/grammar';
import { testSchema } from '../../../support/oracle/schema';
import { byId } from '../../../support/oracle/value-cases';
import { stack, uniqueName } from '../../../support/stack';
import { beginExport, exportJob, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const connections = testConnections(() => ({ source: schema.url }));
const interceptor = interceptDriver();
const jobOf = (entry) => ({ defaults: { read: { snapshot: false } }, tables: [{ name: 'rows', ...entry }] });
const stage = (entry) => exportJob(connections, jobOf(entry));
const ids = async (entry) => byId(await (await stage(entry)).rows()).map(({ id }) => id);

async function described(entry) {
  const { job, specs } = await beginExport(connections, jobOf(entry));
  const source = await connections.source(job);
  const request = { spec: specs[0], preview: true, targetColumns: async () => undefined };
  return { source, table: await runDirectly((task) => source.describe(request, task)) };
}

let from: string;
beforeAll(async () => {
  const columns = 'id NUMBER(9) PRIMARY KEY, CASE_NUMBER VARCHAR2(9) NOT NULL UNIQUE, "Mixed Case" VARCHAR2(9) UNIQUE';
  from = await schema.table(columns, "1, 'a', 'x'", "2, 'b', NULL", "3, ':c)', NULL");
});

describe('what an Oracle job reads', () => {
  checkSyntaxAfterAll(interceptor);

  it('names columns in lower case, and reports only keys without nulls', async () => {
    const { table } = await described({ from: `${schema.owner.toLowerCase()}.${from}` });
    expect(table.layout.columns.map(({ name }) => name)).toEqual(['id', 'case_number', 'mixed_case']);
    expect(table.layout).toMatchObject({ primaryKey: ['id'], uniqueKeys: [['id'], ['case_number']] });
  });

  it.each([
    ['DISABLED', 'NOT VALIDATED'],
    ['ENABLED', 'NOT VALIDATED'],
  ])('reports no key that is %s and %s', async (STATUS, VALIDATED) => {
    const key = (CONSTRAINT_TYPE, COLUMN_NAME) => ({ CONSTRAINT_NAME: COLUMN_NAME, CONSTRAINT_TYPE, COLUMN_NAME });
    const keys = [key('P', 'ID'), key('U', 'CASE_NUMBER')].map((entry) => ({ ...entry, STATUS, VALIDATED }));
    interceptor.rules = [[/all_constraints/, keys]];
    const { table } = await described({ from });
    expect([table.layout.primaryKey, table.layout.uniqueKeys]).toEqual([undefined, []]);
    expect(table.warnings).toEqual([expect.stringMatching(/primary key \(ID\) is disabled or not validated/)]);
  });

  it('reads a view, a synonym and a query', async () => {
    const view = await schema.make('VIEW', `AS SELECT id FROM ${from} WHERE id > 1`);
    expect(await ids({ from: view })).toEqual(['2', '3']);
    expect(await ids({ from: await schema.make('SYNONYM', `FOR ${from}`) })).toEqual(['1', '2', '3']);
    const query = `SELECT id, id * 2 AS twice FROM ${from} WHERE case_number <> ':c)' -- not the last;\n`;
    expect(await ids({ query, split: { column: 'twice', chunks: 2 }, filter: 'id > 0 -- all' })).toEqual(['1', '2']);
    expect(await ids({ query: `SELECT id FROM ${from};` })).toEqual(['1', '2', '3']);
  });

  it('reads an invisible column, which SELECT * leaves out', async () => {
    interceptor.rules = [
      [/all_tab_cols/, [{ COLUMN_NAME: 'CASE_NUMBER', USER_GENERATED: 'YES' }, { COLUMN_NAME: 'SYS_NC1$' }]],
      [/t\.\*/, (sql) => sql.replace('t.*', 't.ID')],
    ];
    expect(byId(await (await stage({ from })).rows())[0]).toEqual({ id: '1', case_number: 'a' });
  });

  it("lists a schema's tables without Oracle's own", async () => {
    const source = await connections.source({ name: 'job', source: 'source' });
    const own = { name: from, from: `"${schema.owner}"."${from.toUpperCase()}"` };
    expect(await source.list(`${schema.owner.toLowerCase()}.*`)).toContainEqual(own);
    expect(await ids({ from: own.from })).toHaveLength(3);
    await expect(source.list(`${uniqueName('none')}.*`)).rejects.toThrow(/has no table that this user may read/);

    const internal = [{ TEMPORARY: 'Y' }, { NESTED: 'YES' }, { SECONDARY: 'Y' }, { DROPPED: 'YES' }, { IOT_NAME: 'X' }];
    const tables = [...internal, { TABLE_NAME: 'MLOG$_A' }, { TABLE_NAME: 'Order Lines', NESTED: 'NO' }];
    interceptor.rules = [[/all_tables/, tables]];
    expect(await source.list('shop.*')).toEqual([{ name: 'order_lines', from: '"SHOP"."Order Lines"' }]);
  });

  it('measures segments where it may, and else estimates from statistics', async () => {
    const { source, table } = await described({ from });
    interceptor.rules = [[/dba_segments/, [{ TOTAL: '131072' }]]];
    expect(await source.size(table)).toEqual({ bytes: 131072, measured: true });
    interceptor.rules = [
      [/dba_segments/, NO_SUCH_VIEW],
      [/user_segments/, [{ TOTAL: '65536' }]],
    ];
    expect(await source.size(table)).toEqual({ bytes: 65536, measured: true });
    interceptor.rules = [
      [/_segments/, NO_SUCH_VIEW],
      [/all_tables/, [{ NUM_ROWS: '1000', AVG_ROW_LEN: '30' }]],
    ];
    expect(await source.size(table)).toEqual({ bytes: 30000, measured: false });
    expect(interceptor.statements.join()).toMatch(/dba_segments.*user_segments/s);
  });
});

describe('a bad Oracle job', () => {
  it.each([
    [{ filter: 'nope > 1' }, RefusedError, /cannot apply filter \(ORA-00904: "NOPE".*Correct it/],
    [{ filter: 'id = 1) OR (id = 2' }, JobError, /filter must be one condition/],
    [{ filter: 'id = 1 /* open' }, JobError, /filter must be one condition/],
    [{ split: { column: 'idd' } }, RefusedError, /split.column names the column idd.*Did you mean ID/],
    [{ split: { column: 'id', lowerBound: 'a', upperBound: 'z' } }, JobError, /split.lowerBound is not a number/],
    [{ split: { column: 'case_number', lowerBound: 'a', upperBound: 'z' } }, JobError, /needs a split.column that/],
    [{ split: { method: 'partition' } }, RefusedError, /is not partitioned/],
  ])('is refused with %j', async (settings, type, message) => {
    const staging = stage({ from, ...settings });
    await expect(staging).rejects.toThrow(type);
    await expect(staging).rejects.toThrow(message);
  });

  it('changes no row through a query', async () => {
    await expect(stage({ query: `DELETE FROM ${from}` })).rejects.toThrow(/Correct query: it is one SELECT/);
    await expect(stage({ query: `SELECT 1 FROM dual; DELETE FROM ${from}` })).rejects.toThrow(JobError);
    expect(await schema.run(`SELECT COUNT(*) FROM ${from}`)).toEqual([[3]]);
    expect(interceptor.statements[interceptor.statements.findIndex((sql) => sql.includes('DELETE')) - 1]).toBe(
      'SET TRANSACTION READ ONLY',
    );
  });

  it('stops where a column has gained digits since the plan', async () => {
    let described = 0;
    const widened = (sql) => (described++ === 0 ? sql : sql.replace('t.*', 'CAST(t.ID AS NUMBER(12,3)) AS ID'));
    interceptor.rules = [[/t\.\*/, widened]];
    await expect(stage({ from, columns: ['id'] })).rejects.toThrow(/column ID has changed.*--fresh/);
  });
});
