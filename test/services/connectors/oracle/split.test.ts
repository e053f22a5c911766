import { exportPaths } from '../../../../activities/records/export-records';
import { interceptDriver, NO_SUCH_VIEW, oraError } from '../../../support/oracle/driver-interceptor';
import { checkSyntaxAfterAll } from '../../../support/oracle/grammar';
import { testSchema } from '../../../support/oracle/schema';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const connections = testConnections(() => ({ source: schema.url }));
const interceptor = interceptDriver();
checkSyntaxAfterAll(interceptor);

const KEYS = Array.from({ length: 120 }, (_, n) => `${['a', 'B', "o'", 'ö', '😀', ' '][n % 6]}${n}`);
const NO_EXTENTS = [/dba_extents/, NO_SUCH_VIEW] as const;
const NO_SAMPLE = [/SAMPLE BLOCK/, oraError('ORA-01446: cannot select ROWID from, or sample, a view')] as const;

let from: string;
beforeAll(async () => {
  from = await schema.table('id VARCHAR2(9) PRIMARY KEY, n NUMBER(9), bytes RAW(2), moment TIMESTAMP WITH TIME ZONE');
  const rows = KEYS.map((id, n) => [id, n % 10 === 0 ? null : n, Buffer.of(n * 2)]);
  await schema.insert(from, ':1, :2, :3, SYSTIMESTAMP', rows);
  await schema.run(`UPDATE ${from} SET moment = TIMESTAMP '2024-06-01 17:30:00.5 +05:30' WHERE n < 60`);
});

/** Exports the table, checks that each row came once, and says how it was divided. */
async function split(settings, entry: object = { from }) {
  const staged = await exportJob(connections, {
    tables: [{ name: 'rows', ...entry, split: settings, read: { snapshot: false } }],
  });
  expect((await staged.rows()).map(({ id }) => id).sort()).toEqual([...KEYS].sort());
  const { method } = await staged.folder.require<{ method: string }>(exportPaths('rows', 0).plan);
  return { method, sizes: staged.table().parts.map(({ rows }) => rows) };
}

describe('splitting an Oracle table whose only key is text', () => {
  it('splits at extents, into ranges with about as many blocks each', async () => {
    const rowids = (await schema.run(`SELECT ROWID FROM ${from} ORDER BY ROWID`)).flat();
    const extents = [8, 8, 16, 32].map((blocks, at) => ({ BOUNDARY: rowids[5 + at * 30], BLOCKS: String(blocks) }));
    interceptor.rules = [[/dba_extents/, extents]];
    expect(await split({ chunks: 4 })).toEqual({ method: 'ROWID ranges from extents', sizes: [65, 30, 25] });
    expect(interceptor.statements.join()).toMatch(/dba_extents/);
  });

  it('samples without the privilege for extents', async () => {
    interceptor.rules = [NO_EXTENTS];
    const method = 'ROWID ranges from a sample; skipped: no SELECT on DBA_EXTENTS';
    expect(await split({ rows: 40 })).toEqual({ method, sizes: [40, 40, 40] });
    expect(interceptor.statements.join()).toMatch(/SAMPLE BLOCK/);
  });

  it('falls back to ranges of the key where a sample comes back empty', async () => {
    interceptor.rules = [NO_EXTENTS, [/SAMPLE BLOCK/, []]];
    const { method, sizes } = await split({ chunks: 4 });
    expect(method).toMatch(/^key ranges of ID from a full scan; skipped: no SELECT.*too few boundaries from a sample/);
    expect(sizes).toEqual([30, 30, 30, 30]);
  });

  it('falls back to ROWIDs from a scan where there is no key', async () => {
    interceptor.rules = [NO_EXTENTS, NO_SAMPLE, [/all_constraints/, []]];
    expect(await split({ chunks: 2 })).toEqual({
      method: expect.stringMatching(/^ROWID ranges from a full scan/),
      sizes: [60, 60],
    });
  });

  it('reads partitions one by one', async () => {
    const pieces = { P1: 'n < 50', '"p 2"': '(n >= 50 OR n IS NULL)' };
    interceptor.rules = [
      [/all_tab_subpartitions/, []],
      [/all_tab_partitions/, [{ PIECE: 'P1' }, { PIECE: 'p 2' }]],
      [/ PARTITION /, (sql) => sql.replace(/ PARTITION \((.*)\) t$/, (_, piece) => ` t WHERE ${pieces[piece]}`)],
    ];
    expect(await split({ method: 'partition' })).toEqual({ method: 'table partitions', sizes: [45, 75] });
    expect(interceptor.statements.join()).toMatch(/ PARTITION /);
  });

  it('uses no ROWID of an index-organized table', async () => {
    interceptor.rules = [[/all_tables/, [{ IOT_TYPE: 'IOT' }]]];
    expect((await split({ chunks: 2 })).method).toBe('key ranges of ID from a sample');
    await expect(split({ method: 'rowid' })).rejects.toThrow(/has no physical ROWIDs/);
  });

  it('counts the rows where statistics say that a table is small', async () => {
    interceptor.rules = [[/all_tables/, [{ NUM_ROWS: '0' }]]];
    expect((await split({ rows: 60 })).sizes).toEqual([60, 60]);
  });
});

describe('splitting by a column', () => {
  it('keeps nulls and the rows outside the bounds', async () => {
    expect(await split({ column: 'n', chunks: 2, lowerBound: 40, upperBound: 60 })).toEqual({
      method: 'key ranges of N between bounds',
      sizes: [57, 63],
    });
  });

  it.each(['bytes', 'moment'])('splits by %s', async (column) => {
    expect((await split({ column, chunks: 3 })).sizes.length).toBeGreaterThan(1);
  });

  it('gives one chunk where every value is null, and for a query that names no column', async () => {
    const query = `SELECT id, CAST(NULL AS NUMBER) AS k FROM ${from}`;
    expect((await split({ column: 'k', chunks: 3 }, { query })).method).toBe('one chunk: too few values of K');
    expect((await split({}, { query })).method).toBe('one chunk: a query needs split.column for more');
  });
});
