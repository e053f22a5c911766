/** A server whose zone and decimal mark are not the usual ones, as far as the stand-in can be made to play it. */
import oracledb from 'oracledb';
import { conversionOf } from '../../../../model/mapping/conversion';
import { compareDecimals, parseDecimal } from '../../../../model/values/numbers';
import { driver, interceptDriver } from '../../../support/oracle/driver-interceptor';
import { testSchema } from '../../../support/oracle/schema';
import { byId } from '../../../support/oracle/value-cases';
import { startRelay } from '../../../support/servers/relay';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const environment: Record<string, string> = process.env;
const connections = testConnections(() => ({ source: schema.url, kolkata: '${KOLKATA_URL}' }));
const interceptor = interceptDriver();
const stage = (table: object, source = 'source') =>
  exportJob(connections, { source, defaults: { read: { snapshot: false } }, tables: [table] });

it('reads numbers whatever the default decimal mark is, by setting it first', async () => {
  const given = [
    ['0.57', `0.${'3'.repeat(38)}`],
    ['-0.07', '1e-130'],
    ['9999999999999.99', '9.9e125'],
  ];
  const from = await schema.table(
    'id NUMBER(9), amt NUMBER(15,2), x NUMBER',
    ...given.map((row, id) => `${id}, ${row}`),
  );
  const staged = await stage({ from, split: { column: 'amt', chunks: 3 } });
  const rows = byId(await staged.rows());
  expect(staged.table().parts.map((part) => part.rows)).toEqual([1, 1, 1]);
  expect(rows.map(({ amt }) => amt)).toEqual(given.map(([amt]) => amt));
  expect(rows.map(({ x }, id) => compareDecimals(parseDecimal(x), parseDecimal(given[id][1])))).toEqual([0, 0, 0]);

  // Selected bare, a NUMBER travels in Oracle's binary form, which has no decimal mark.
  expect(interceptor.sent(/ AS c0/)).toEqual(
    Array(3).fill(expect.stringMatching(/ t\."?AMT"? AS c1, t\."?X"? AS c2 FROM/)),
  );
  const { calls, contexts } = jest.mocked(driver.Connection.prototype.execute).mock;
  const firsts = [...new Set(contexts)]
    .map((session) => calls[contexts.indexOf(session)][0])
    .filter((sql) => interceptor.statements.includes(sql));
  expect(firsts).toEqual([expect.stringMatching(/^ALTER SESSION SET .*NLS_NUMERIC_CHARACTERS = '\.,'/)]);
});

it('gives the instant with its nanoseconds, where database and session are at +05:30', async () => {
  // The zone that a server announces at login has 60 added to its hours, minutes and seconds.
  const zone = (hours: number, minutes: number) =>
    Buffer.of(0x80, 0, 0, 0, 60 + hours, 60 + minutes, 60, 0x80, 0, 0, 0);
  const relay = await startRelay(schema.url, {
    swaps: [
      [zone(0, 0), zone(5, 30)],
      // PostgreSQL keeps only microseconds.
      [':00.123456000', Buffer.from(':00.123456789')],
    ],
  });
  environment.KOLKATA_URL = relay.url;
  interceptor.rules = [[/SET TIME_ZONE/, "ALTER SESSION SET TIME_ZONE = '+05:30'"]];
  // The stand-in describes every such column as one of six digits.
  const execute = jest.mocked(
    driver.Connection.prototype.execute as (...call: unknown[]) => Promise<oracledb.Result<unknown>>,
  );
  const intercepted = execute.getMockImplementation();
  execute.mockImplementation(async function (...call) {
    const result = await intercepted.apply(this, call);
    for (const column of result.metaData ?? [])
      if (column.dbType === oracledb.DB_TYPE_TIMESTAMP_LTZ) column.precision = 9;
    return result;
  });
  try {
    const from = await schema.table(
      'id NUMBER(9), here TIMESTAMP(9) WITH LOCAL TIME ZONE',
      "1, TIMESTAMP '2024-06-01 12:00:00.123456 +00:00'",
    );
    const shown = { name: 'shown', query: `SELECT TO_CHAR(here, 'HH24:MI') clock FROM ${from}` };
    expect(await (await stage(shown, 'kolkata')).rows()).toEqual([{ clock: '17:30' }]);
    const staged = await stage({ from }, 'kolkata');
    expect(await staged.rows()).toEqual([{ id: '1', here: '2024-06-01 12:00:00.123456789+00' }]);
    const { losses } = conversionOf(staged.table().columns[1].type, { kind: 'timestamp' });
    expect(losses).toEqual(['digits past the millisecond are cut']);
  } finally {
    relay.close();
  }
});
