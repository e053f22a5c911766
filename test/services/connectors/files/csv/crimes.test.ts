import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { cliFolder } from '../../../../support/cli/command';
import { EXAMPLES, SHARED_DATA } from '../../../../support/paths';
import { stack } from '../../../../support/stack';

const FILE = join(SHARED_DATA, 'chicago-crimes-10k.csv');

/** No field of this file holds a quote or a line break, so a pattern can part it. */
const cellsOf = (line: string): string[] =>
  [...line.matchAll(/(?:^|,)(?:"([^"]*)"|([^,]*))/g)].map((m) => m[1] ?? m[2]);

const isoOf = (written: string): string => new Date(`${written} UTC`).toISOString();

describe('examples/csv-crimes.yaml', () => {
  if (!existsSync(FILE)) {
    it.skip('needs ../shared/data/chicago-crimes-10k.csv, which is absent', () => {});
    return;
  }
  const cli = cliFolder();
  const keyspace = new TestKeyspace();

  it('loads every value of the 9,999 rows', async () => {
    const job = parse(readFileSync(join(EXAMPLES, 'csv-crimes.yaml'), 'utf8'));
    job.name = keyspace.name;
    job.tables[0].to = `${keyspace.name}.crimes`;
    const env = { CRIMES_FOLDER: SHARED_DATA, CASSANDRA_URL: stack.cassandraUrl, S3_URL: stack.s3Url };
    const ended = await cli.run(['run', cli.write('crimes.yaml', job), '--json'], { env });
    expect(ended).toMatchObject({ code: 0 });
    expect(ended.json.tables).toMatchObject([{ read: 9999, written: 9999, rejected: 0 }]);

    const rows = await keyspace.query(`SELECT * FROM ${keyspace.name}.crimes`);
    const loaded = new Map(rows.map((row) => [String(row.id), row]));
    expect(loaded.size).toBe(9999);
    expect(loaded.get('9955810')).toMatchObject({
      beat: '0422',
      district: '004',
      ward: 7,
      arrest: true,
      location: '(41.747693646, -87.549035389)',
    });

    const [header, ...written] = readFileSync(FILE, 'utf8').trimEnd().split(/\r?\n/).map(cellsOf);
    const names = header.map((name) => name.toLowerCase().replaceAll(' ', '_'));
    const isTime = (place: number): boolean => ['date', 'updated_on'].includes(names[place]);
    const found = written.map(([id]) =>
      names
        .map((name) => loaded.get(id)[name])
        .map((value, place) => (isTime(place) ? value.toISOString() : String(value ?? ''))),
    );
    expect(found.map(String)).toEqual(
      written.map((cells) => String(cells.map((cell, place) => (isTime(place) ? isoOf(cell) : cell)))),
    );
  });
});
