import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { csvFolder, lines } from '../../../../support/files/csv';
import { stack } from '../../../../support/stack';
import { migrateJob } from '../../../../support/steps/import';

const { connections, entry } = csvFolder(() => ({ target: stack.cassandraUrl }));
const keyspace = new TestKeyspace();

const load = (content, table: string, settings = {}) =>
  migrateJob(connections, { tables: [entry(content, { to: `${keyspace.name}.${table}`, ...settings })] });

const READ_WITH_PYTHON = `
import sys
from cassandra.cluster import Cluster
with Cluster([sys.argv[1]], port=int(sys.argv[2]), schema_metadata_enabled=False) as cluster:
    for row in sorted(cluster.connect().execute(sys.argv[3])):
        print(row.v)
`;

describe('CSV into Cassandra', () => {
  it('A4: keeps the sign and value of a varint, as another client reads it', async () => {
    const values = [127n, 128n, -128n, -129n, 2147483648n, 2n ** 127n, -(2n ** 127n)].map(String);
    await load(lines('id,v', ...values.map((value, id) => `${id},${value}`)), 'varints', {
      partitionKey: ['id'],
      types: { v: 'varint' },
    });
    const { hostname, port } = new URL(stack.cassandraUrl);
    const query = `SELECT id, v FROM ${keyspace.name}.varints`;
    const { stdout } = await promisify(execFile)(stack.python, ['-c', READ_WITH_PYTHON, hostname, port, query]);
    expect(stdout.trim().split('\n')).toEqual(values);
  });

  it('I1, C2, C4: loads a Windows file with its nulls and blanks, and rejects bytes that are not text', async () => {
    const text = ['\xef\xbb\xbf"id","v"', '1,', '2,""', '3,NULL', '4," "', '5,a\xe9b', '6,\xef\xbb\xbfa', '7,b'].join(
      '\r\n',
    );
    const loaded = await load(Buffer.from(text, 'latin1'), 'texts', { partitionKey: ['id'] });
    const rows = await keyspace.query(`SELECT id, v FROM ${keyspace.name}.texts`);
    expect(Object.fromEntries(rows.map(({ id, v }) => [id, v]))).toEqual({
      1: null,
      2: '',
      3: 'NULL',
      4: ' ',
      6: '\ufeffa',
      7: 'b',
    });
    expect(await loaded.rejects()).toMatchObject([{ id: '5', _column: 'v', _line: '6' }]);
  });

  it('F1: rejects the keys that Cassandra cannot hold, each with its line', async () => {
    await keyspace.query(`CREATE TABLE ${keyspace.name}.keys (p text, c text, PRIMARY KEY (p, c))`);
    const loaded = await load(lines('p,c', ',a', '"",b', 'x,', 'y,""', `${'é'.repeat(33_000)},d`, 'z,e'), 'keys');
    const rows = await keyspace.query(`SELECT p, c FROM ${keyspace.name}.keys`);
    expect(rows.map(({ p, c }) => `${p}:${c}`).sort()).toEqual(['y:', 'z:e']);
    expect(loaded.counts).toMatchObject({ written: 2, rejected: 4 });
    expect((await loaded.rejects()).map(({ _line, _column }) => `${_line} ${_column}`).sort()).toEqual([
      '2 p',
      '3 p',
      '4 c',
      '6 p',
    ]);
  });

  it("converts to an existing table's types, through rename", async () => {
    const table = `${keyspace.name}.typed`;
    await keyspace.query(
      `CREATE TABLE ${table} (id text PRIMARY KEY, zip int, price decimal, at timestamp, tags set<int>, bytes blob)`,
    );
    const file = lines(
      'ID;Post Code;Price;At;Tags;Bytes',
      '1;0422;1.234,50;25.12.2015 10:00 +01:00;[2, 1];0xcafe',
      '2;1,5;1,5;;;',
      '3;1;1,5;;[x];',
    );
    const loaded = await load(file, 'typed', { rename: { post_code: 'zip' } });
    const rows = await keyspace.query(
      `SELECT JSON id, zip, CAST(price AS text) AS price, at, tags, bytes FROM ${table}`,
    );
    expect(rows.map((row) => JSON.parse(row['[json]']))).toEqual([
      { id: '1', zip: 422, price: '1234.50', at: '2015-12-25 09:00:00.000Z', tags: [1, 2], bytes: '0xcafe' },
    ]);
    expect((await loaded.rejects()).map(({ _line, _column }) => `${_line} ${_column}`).sort()).toEqual([
      '3 zip',
      '4 tags',
    ]);
  });
});
