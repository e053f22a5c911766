/** The values that every Oracle server, and the stand-in, must give exactly. */
import { createHash } from 'node:crypto';
import { compareDecimals, parseDecimal } from '../../../model/values/numbers';
import { exportJob, testConnections } from '../steps/export';
import type { TestSchema } from './schema';

export const byId = (rows) => [...rows].sort((a, b) => (BigInt(a.id) < BigInt(b.id) ? -1 : 1));
const date = (text: string) => `TO_DATE('${text}', 'SYYYY-MM-DD HH24:MI:SS')`;

export function valueCases(schema: TestSchema, { snapshot, clobs }: { snapshot: boolean; clobs: number }): void {
  const connections = testConnections(() => ({ source: schema.url }));
  const stage = (from: string, settings = {}) =>
    exportJob(connections, { defaults: { read: { snapshot } }, tables: [{ from, ...settings }] });
  const rowsOf = async (from: string) => byId(await (await stage(from)).rows());

  it('keeps every digit of large keys and values, also across a boundary between neighbouring keys', async () => {
    const [ids, nines] = [['9007199254740992', '9007199254740993'], '9'.repeat(38)];
    const table = await schema.table('id NUMBER(19) PRIMARY KEY, v NUMBER(38)', ...ids.map((id) => `${id}, ${nines}`));
    for (const bounds of [{}, { lowerBound: ids[0], upperBound: '9007199254740994' }]) {
      const staged = await stage(table, { split: { method: 'key', chunks: 2, ...bounds } });
      expect(byId(await staged.rows())).toEqual(ids.map((id) => ({ id, v: nines })));
      expect(staged.table().parts.map(({ rows }) => rows)).toEqual([1, 1]);
      expect(staged.table().columns.map(({ cqlType }) => cqlType)).toEqual(['varint', 'varint']);
    }
  });

  it('forces no scale on a bare NUMBER, and keeps that of a declared one', async () => {
    const given = [
      ['0.57', `0.${'3'.repeat(38)}`],
      ['-0.07', '1e-130'],
      ['9999999999999.99', '9.9e125'],
    ];
    const staged = await stage(
      await schema.table('id NUMBER(9), amt NUMBER(15,2), x NUMBER', ...given.map((row, id) => `${id}, ${row}`)),
    );
    const rows = byId(await staged.rows());
    expect(rows.map(({ amt }) => amt)).toEqual(given.map(([amt]) => amt));
    expect(rows.map(({ x }, id) => compareDecimals(parseDecimal(x), parseDecimal(given[id][1])))).toEqual([0, 0, 0]);
    expect(staged.table().columns.map(({ cqlType }) => cqlType)).toEqual(['int', 'decimal', 'decimal']);
  });

  it('keeps the year, month, day and time of day of a DATE', async () => {
    const days = ['2023-01-01 00:00:00', '2023-07-01 13:14:15', '2024-03-10 02:30:00', '1582-10-04 00:00:00'];
    days.push('0001-01-01 00:00:00', '0099-01-01 00:00:00', '9999-12-31 23:59:59');
    const given = [...days, '-0044-03-15 00:00:00'].map((day, id) => `${id}, ${date(day)}`);
    const rows = await rowsOf(await schema.table('id NUMBER(9), d DATE', ...given));
    expect(rows.map(({ d }) => d)).toEqual([...days, '0044-03-15 (BC) 00:00:00']);
  });

  it('gives zoned timestamps as instants in UTC, and says that the zone is lost', async () => {
    const moment = "TIMESTAMP '2024-06-01 17:30:00.123456 +05:30'";
    const staged = await stage(
      await schema.table(
        'id NUMBER(9), plain TIMESTAMP(3), zoned TIMESTAMP WITH TIME ZONE, here TIMESTAMP WITH LOCAL TIME ZONE',
        `1, TIMESTAMP '2024-03-10 02:30:00.001', ${moment}, ${moment}`,
      ),
    );
    const instant = '2024-06-01 12:00:00.123456+00';
    expect(await staged.rows()).toEqual([{ id: '1', plain: '2024-03-10 02:30:00.001', zoned: instant, here: instant }]);
    expect(staged.table().warnings).toEqual([expect.stringMatching(/^ZONED is converted to UTC/)]);
  });

  it('keeps intervals, bytes, binary floats, odd scales and the numbers of JSON', async () => {
    const columns = {
      id: ['NUMBER(9)', '1', '1'],
      ym: ['INTERVAL YEAR(4) TO MONTH', "INTERVAL '-1-2' YEAR TO MONTH", 'P-1Y-2M'],
      ds: ['INTERVAL DAY(5) TO SECOND(6)', "INTERVAL '-1 02:03:00.5' DAY TO SECOND", 'P-1DT-2H-3M-0.5S'],
      r: ['RAW(8)', "HEXTORAW('00FF')", '0x00ff'],
      b: ['BLOB', "HEXTORAW('CAFE00')", '0xcafe00'],
      e: ['BLOB', 'EMPTY_BLOB()', '0x'],
      f: ['BINARY_FLOAT', '0.1', '0.1'],
      d: ['BINARY_DOUBLE', 'BINARY_DOUBLE_NAN', 'nan'],
      hundreds: ['NUMBER(5,-2)', '9999900', '9999900'],
      tiny: ['NUMBER(2,5)', '0.00099', '0.00099'],
      n: ['NVARCHAR2(9)', "'größe 😀'", 'größe 😀'],
      j: ['JSON', `'{"a":12345678901234567890.5}'`, '{"a":12345678901234567890.5}'],
      l: ['LONG', "'old text'", 'old text'],
      yes: ['BOOLEAN', 'TRUE', 'true'],
    };
    const entries = Object.entries(columns);
    const table = await schema.table(
      entries.map(([name, [type]]) => `${name} ${type}`).join(),
      entries.map(([, [, value]]) => value).join(),
      entries.map(([name]) => (name === 'id' ? '2' : 'NULL')).join(),
    );
    expect(await rowsOf(table)).toEqual([
      Object.fromEntries(entries.map(([name, [, , text]]) => [name, text])),
      Object.fromEntries(entries.map(([name]) => [name, name === 'id' ? '2' : null])),
    ]);
  });

  it('keeps long CLOBs of mixed characters, and an empty one apart from null', async () => {
    const table = await schema.table('id NUMBER(9), c CLOB', '-2, EMPTY_CLOB()', '-1, NULL');
    const texts = Array.from({ length: clobs }, (_, id) => mixedText(id));
    await schema.insert(table, ':1, :2', [...texts.entries()]);
    const [empty, none, ...rest] = await rowsOf(table);
    expect([empty.c, none.c]).toEqual(['', null]);
    expect(rest.map(({ c }) => hashOf(c))).toEqual(texts.map(hashOf));
  });
}

/** From 1 to 9,000 characters, with U+1F600 at ever other places. */
function mixedText(id: number): string {
  const length = 1 + ((id * 7919) % 9000);
  return Array.from({ length }, (_, at) => ((at + id) % (2 + (id % 9)) === 0 ? '😀' : 'abc'[at % 3])).join('');
}

const hashOf = (text: string) => createHash('md5').update(text).digest('hex');
