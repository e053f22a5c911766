import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tablesInExport } from '../../../../activities/prepare/list-tables';
import { completeExport } from '../../../../connectors/staging/exports';
import { jobRef, tableSpec } from '../../../../model/job/job';
import { parseJob } from '../../../../model/job/parse';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { readFixture, recordedReleases } from '../../../support/fixtures';
import { stack, uniqueName } from '../../../support/stack';
import { testConnections } from '../../../support/steps/export';
import { importJob } from '../../../support/steps/import';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const keyspace = new TestKeyspace();
const STALE = { allowStale: true };

describe.each(recordedReleases())('an export of release %s', (release) => {
  const connections = testConnections(() => ({ target: stack.cassandraUrl }));
  beforeAll(() => {
    for (const [path, bytes] of Object.entries<string>(readFixture(release, 'staging'))) {
      const file = join(connections.folder, 'staging', path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, bytes, 'latin1');
    }
  });

  /** Imports and verifies the export of a job whose one table has the job's name. */
  async function load(name: string, columns: string, settings = {}) {
    const to = `${keyspace.name}.${uniqueName(name)}`;
    const job = parseJob({ name, staging: 'lake', target: 'target', tables: [{ name, to, ...settings }] });
    const { folder, manifest } = await completeExport(await connections.staging(job), name, undefined);
    const specs = tablesInExport(job, manifest).map((table) => tableSpec(job, table));
    const ref = { job: jobRef(job), exportId: folder.exportId };
    const imported = await importJob(connections, { job, folder, specs, ref }, STALE);
    expect(await verifyJob(connections, imported, STALE)).toMatchObject({ passed: true, counts: CLEAN });
    const rows = (await keyspace.query(`SELECT JSON ${columns} FROM ${to}`)).map((row) => row['[json]']).sort();
    return { rows: rows.map((row) => Object.values(JSON.parse(row))), rejects: await imported.rejects() };
  }

  it('from Cassandra keeps write times, expiry, statics and user types', async () => {
    const times = 'writetime(level), writetime(unit), writetime(owner), ttl(level)';
    const { rows } = await load('readings', `hour, level, unit, owner, place, tags, ${times}`);
    expect(rows).toEqual([
      [1, 10, 'kW', 'north', { city: 'Oslo' }, ['a'], 1000, 2000, 3000, null],
      [2, 20, null, 'north', null, null, 4000, null, 3000, expect.any(Number)],
    ]);
  });

  it('from PostgreSQL keeps its values, and the import rejects what fits no target', async () => {
    const { rows, rejects } = await load('films', 'id, title, CAST(price AS text), seen, tags');
    expect(rows).toEqual([
      [1, 'Größe', '1.50', '2024-03-01 12:00:00.123Z', ['a', 'b']],
      [2, '', null, null, null],
    ]);
    expect(rejects).toMatchObject([{ id: '3', seen: 'infinity', _column: 'seen' }]);
  });

  it('from a file keeps its rejects and their lines', async () => {
    const { rows, rejects } = await load('prices', 'id, price', { partitionKey: ['id'] });
    expect(rows).toEqual([
      [1, 10],
      [3, 30],
    ]);
    expect(rejects.map(({ _line }) => Number(_line))).toEqual([3]);
  });
});
