/** What only Oracle itself can show. docs/reference/oracle.md says how to start one. */
import { runDirectly } from '../../../../activities/context/direct-task';
import { openSnapshot } from '../../../../activities/export/snapshots';
import { contractAdapter, testSchema } from '../../../support/oracle/schema';
import { byId, valueCases } from '../../../support/oracle/value-cases';
import { sourceContract } from '../../../support/source-contract';
import { beginExport, exportJob, finishExport, testConnections } from '../../../support/steps/export';

const url = process.env.ORACLE_SERVER_URL;
if (url) describe('a real Oracle server', () => realServerTests(url));
else it.skip('runs against a real Oracle server only when ORACLE_SERVER_URL is set', () => {});

function realServerTests(url: string): void {
  const schema = testSchema(url);
  const connections = testConnections(() => ({ source: { url, directReads: true } }));
  const stage = (entry) => exportJob(connections, { tables: [{ name: 'rows', ...entry }] });
  const ROWS = 50_000;
  const numbered = `SELECT TO_CHAR(LEVEL) id, LEVEL n, RPAD('x', 200, 'x') pad FROM dual CONNECT BY LEVEL <= ${ROWS}`;

  sourceContract('Oracle', contractAdapter(schema, true));
  valueCases(schema, { snapshot: true, clobs: 20_000 });

  it.each([
    ['rowid', ''],
    ['partition', 'PARTITION BY HASH (n) PARTITIONS 4'],
    ['rowid', 'PARTITION BY HASH (n) PARTITIONS 4'],
  ])('reads each row once by %s from a table %s', async (method, layout) => {
    const staged = await stage({
      from: await schema.make('TABLE', `${layout} AS ${numbered}`),
      split: { method, chunks: 4 },
    });
    expect(staged.chunkCounts.rows).toBeGreaterThan(2);
    expect([staged.table().rows, new Set((await staged.rows()).map(({ id }) => id)).size]).toEqual([ROWS, ROWS]);
  });

  it('shows a table, a view and a query as they were at the SCN', async () => {
    const from = await schema.table('id NUMBER(9) PRIMARY KEY', '1', '2', '3', '4');
    const view = await schema.make('VIEW', `AS SELECT id FROM ${from}`);
    const tables = [{ from }, { from: view }, { name: 'asked', query: `SELECT id FROM ${from}` }];
    const begun = await beginExport(connections, { defaults: { split: { column: 'id', chunks: 2 } }, tables });
    await runDirectly((task) => openSnapshot(connections, begun.ref, task));
    await schema.run(`UPDATE ${from} SET id = 9 WHERE id = 1`);
    const staged = await finishExport(connections, begun);
    for (const { name } of begun.specs)
      expect(byId(await staged.rows(name)).map(({ id }) => id)).toEqual(['1', '2', '3', '4']);
  });

  it('keeps nanoseconds and invisible columns, and rejects Julian days and invalid bytes', async () => {
    const from = await schema.table(
      'id NUMBER(9), here TIMESTAMP(9) WITH LOCAL TIME ZONE, d DATE, v VARCHAR2(9), unseen NUMBER(1) INVISIBLE DEFAULT 7',
      "1, TIMESTAMP '2024-06-01 17:30:00.123456789 +05:30', NULL, UNISTR('\\FFFD')",
      "2, NULL, TO_DATE('1500-02-29', 'YYYY-MM-DD'), NULL",
      "3, NULL, NULL, UTL_RAW.CAST_TO_VARCHAR2('61C3')",
    );
    const staged = await stage({ from });
    expect(await staged.rows()).toEqual([
      { id: '1', here: '2024-06-01 12:00:00.123456789+00', d: null, v: '\ufffd', unseen: '7' },
    ]);
    expect(byId(await staged.rejects()).map(({ _column }) => _column)).toEqual(['d', 'v']);
  });

  it('reports no key that is not validated, and measures the table', async () => {
    const from = await schema.table('id NUMBER(9) PRIMARY KEY ENABLE NOVALIDATE', '1');
    const { job, specs } = await beginExport(connections, { tables: [{ from }] });
    const source = await connections.source(job);
    const request = { spec: specs[0], preview: false, targetColumns: async () => undefined };
    const table = await runDirectly((task) => source.describe(request, task));
    expect(table.layout.uniqueKeys).toEqual([]);
    expect(await source.size(table)).toEqual({ bytes: expect.any(Number), measured: true });
  });
}
