import oracledb from 'oracledb';
import type { SourceAdapter } from '../source-contract';
import { uniqueName } from '../stack';

/** The schema of an Oracle login, with a session of the test's own. What it makes is dropped after the file's tests. */
export function testSchema(url: string) {
  const { username, password, host, pathname } = new URL(url);
  const made: string[] = [];
  let opening: Promise<oracledb.Connection> | undefined;
  const connection = () => {
    const login = { user: decodeURIComponent(username), password: decodeURIComponent(password) };
    opening ??= oracledb.getConnection({ ...login, connectString: host + pathname, stmtCacheSize: 0 });
    return opening;
  };
  const run = async (sql: string, binds = {}) =>
    (await (await connection()).execute<unknown[]>(sql, binds, { autoCommit: true })).rows ?? [];
  const make = async (kind: string, definition: string, name = uniqueName('t')) => {
    await run(`CREATE ${kind} ${name} ${definition}`);
    made.unshift(`${kind} ${name}`);
    return name;
  };
  afterAll(async () => {
    for (const object of made) await run(`DROP ${object}`);
    await (await opening)?.close();
  });
  return {
    url,
    owner: username.toUpperCase(),
    run,
    make,
    /** A table that holds one row for each list of SQL values. */
    async table(columns: string, ...rows: string[]) {
      const name = await make('TABLE', `(${columns})`);
      for (const values of rows) await run(`INSERT INTO ${name} VALUES (${values})`);
      return name;
    },
    async insert(table: string, values: string, rows: readonly (readonly unknown[])[]) {
      const sql = `INSERT INTO ${table} VALUES (${values})`;
      for (let at = 0; at < rows.length; at += 1000)
        await (await connection()).executeMany(sql, rows.slice(at, at + 1000) as string[][], { autoCommit: true });
    },
  };
}

export type TestSchema = ReturnType<typeof testSchema>;

export function contractAdapter(schema: TestSchema, snapshot: boolean): SourceAdapter {
  return {
    connection: () => schema.url,
    async create(name, rows) {
      await schema.make('TABLE', '(id NUMBER(9) PRIMARY KEY, label VARCHAR2(40), amount NUMBER(10,2), day DATE)', name);
      const values = rows.map(({ id, label, amount, day }) => [Number(id), label, amount && Number(amount), day]);
      await schema.insert(name, ":1, :2, :3, TO_DATE(:4, 'YYYY-MM-DD')", values);
      return { from: name };
    },
    missing: (name) => ({ from: name }),
    defaults: { read: { snapshot } },
    emptyTextIsNull: true,
    splits: [
      { split: { chunks: 3 } },
      { split: { method: 'rowid', chunks: 4 } },
      { split: { method: 'key', rows: 70 } },
      { split: { column: 'label', chunks: 4 } },
      { split: { column: 'day', chunks: 3 } },
      { split: { column: 'day', chunks: 3, lowerBound: '1950-01-01', upperBound: '2000-01-01' } },
      { split: { column: 'amount', chunks: 5, lowerBound: -0.5, upperBound: 10 }, read: { snapshot, fetchSize: 7 } },
    ],
  };
}
