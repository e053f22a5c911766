import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { runDirectly } from '../../../../activities/context/direct-task';
import { withDuckDb } from '../../../../connectors/duckdb/session';
import { quoteText, snakeCase } from '../../../../model/text/names';
import { compareDecimals, parseDecimal } from '../../../../model/values/numbers';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { allWritten } from '../../../support/cli/jobs';
import { testSchema } from '../../../support/oracle/schema';
import { EXAMPLES, SHARED_DATA } from '../../../support/paths';
import { stack, uniqueName } from '../../../support/stack';

const CRIMES = join(SHARED_DATA, 'chicago-crimes-10k.csv');
const [schema, keyspace, cli] = [testSchema(stack.oracleUrl), new TestKeyspace({ create: false }), cliFolder()];

/** The example job, with names that no other test uses. */
function exampleJob(table: { from: string; to: string }): string {
  const example = parse(readFileSync(join(EXAMPLES, 'oracle-crimes.yaml'), 'utf8'));
  const tables = [{ ...example.tables[0], ...table, to: `${keyspace.name}.${table.to}` }];
  return cli.write(`${table.to}.yaml`, { ...example, name: uniqueName('job'), tables });
}

const [withCrimes, unlessAbsent] = existsSync(CRIMES)
  ? [test, '']
  : [test.skip, ' (skipped: ../shared/data has no chicago-crimes-10k.csv)'];

withCrimes(`the crimes arrive from 22 VARCHAR2 columns keyed by text${unlessAbsent}`, async () => {
  const { header, lines } = await runDirectly((task) =>
    withDuckDb(task, async (session) => {
      const copy = join(task.scratch(), 'crimes.csv');
      copyFileSync(CRIMES, copy);
      const result = await session.run(`FROM read_csv(${quoteText(copy)}, all_varchar = true, header = true)`);
      return { header: result.columnNames(), lines: await result.getRowsJson() };
    }),
  );
  // DATE is a reserved word.
  const names = header.map((name) => snakeCase(name === 'Date' ? 'Crime Date' : name));
  const from = await schema.table(`${names.map((name) => `${name} VARCHAR2(255)`)}, PRIMARY KEY (id)`);
  await schema.insert(from, names.map((_, at) => `:${at + 1}`).join(), lines);

  const ended = await cli.run(['run', exampleJob({ from, to: 'crimes' }), '--json']);
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.json.tables).toMatchObject([{ ...allWritten(from, 9999), verify: { missing: 0, different: 0 } }]);
  const rows = await keyspace.rows('crimes');
  expect(names).toHaveLength(22);
  expect(rows.map((row) => JSON.stringify(names.map((name) => row[name]))).sort()).toEqual(
    lines.map((line) => JSON.stringify(line)).sort(),
  );
  expect(rows.find(({ id }) => id === '9955810')).toMatchObject({
    beat: '0422',
    district: '004',
    location: '(41.747693646, -87.549035389)',
  });
});

test("numbers and wall-clock times arrive unchanged, whatever the worker's zone and locale", async () => {
  const given = [
    ['9007199254740992', '1e-130', '2023-07-01 13:14:15'],
    // No clock in Chicago showed this time.
    ['9007199254740993', '9.9e125', '2024-03-10 02:30:00'],
  ];
  const from = await schema.table(
    'id NUMBER(19) PRIMARY KEY, x NUMBER, d DATE',
    ...given.map(([id, x, d]) => `${id}, ${x}, TO_DATE('${d}', 'YYYY-MM-DD HH24:MI:SS')`),
  );
  const env = { TZ: 'America/Chicago', ORA_SDTZ: '+05:30', NLS_LANG: 'GERMAN_GERMANY.AL32UTF8', LC_ALL: 'de_DE.UTF-8' };
  expect(await cli.run(['run', exampleJob({ from, to: 'exact' })], { env })).toMatchObject({ code: 0 });
  for (const [id, x, d] of given) {
    const [row] = await keyspace.query(`SELECT x, d FROM ${keyspace.name}.exact WHERE id = ${id}`);
    expect(compareDecimals(parseDecimal(String(row.x)), parseDecimal(x))).toBe(0);
    expect(row.d.toISOString()).toBe(`${d.replace(' ', 'T')}.000Z`);
  }
});
