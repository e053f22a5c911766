import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { condaInstall } from '../../../../connectors/host/downloads';
import { NamedConnections } from '../../../../model/connections/named-connections';
import { postgres, postgresUrl, preparePostgres, queryPostgres } from '../../../../scripts/dev/stack/services/postgres';
import { WorkerConnections } from '../../../../workers/connections';
import { PrivateServer } from '../../../support/servers/private-server';
import { exportJob } from '../../../support/steps/export';

// Not in the cache of downloads: as root, PostgreSQL runs as a user who cannot enter that.
const folder = mkdtempSync(join(tmpdir(), 'cassferry-postgres-'));
let isStandby = false;
const server = new PrivateServer({
  ...postgres,
  install: undefined,
  prepare(place) {
    if (isStandby) writeFileSync(join(place.folder, 'data', 'standby.signal'), '');
    return preparePostgres(join(folder, 'env', 'bin'), place);
  },
});

async function stage(entry) {
  const written = { lake: 'file:./staging', source: postgresUrl(server.port) };
  const connections = new WorkerConnections(new NamedConnections(written, { environment: {}, folder }));
  return (await exportJob(connections, { tables: [entry] }).finally(() => connections.close())).table();
}

beforeAll(async () => {
  chmodSync(folder, 0o755);
  await condaInstall(join(folder, 'env'), 'postgresql=18');
  await server.up();
  await queryPostgres(
    server.port,
    `CREATE TABLE t (k int UNIQUE, twice int GENERATED ALWAYS AS (k * 2) VIRTUAL);
     INSERT INTO t SELECT CASE WHEN n > 100 THEN n END FROM generate_series(1, 1000) n;
     ALTER TABLE t ADD CONSTRAINT c NOT NULL k NOT VALID;
     CREATE TABLE valid (k int NOT NULL UNIQUE)`,
  );
});
afterEach(async () => {
  if (isStandby) await queryPostgres(server.port, 'SELECT pg_promote()');
  isStandby = false;
});

afterAll(async () => {
  await server.remove();
  rmSync(folder, { recursive: true, force: true });
});

test.each([true, false])('nulls under a NOT NULL that is NOT VALID are read, with snapshot: %s', async (snapshot) => {
  const table = await stage({ from: 't', split: { column: 'k', chunks: 4 }, read: { snapshot } });
  expect(table).toMatchObject({ rows: 1000, warnings: [] });
});

test('such a column proves no key unique, while a validated one does', async () => {
  expect((await stage({ from: 't' })).uniqueKeys).toEqual([]);
  expect((await stage({ from: 'valid' })).uniqueKeys).toEqual([['k']]);
});

test('a standby gives rows the time that it has replayed, and warns where no snapshot does that', async () => {
  const [{ now }] = await queryPostgres(server.port, 'SELECT (extract(epoch FROM now()) * 1e6)::bigint AS now');
  await server.crash();
  isStandby = true;
  await server.up();
  const table = await stage({ from: 't' });
  expect([BigInt(table.writeTime) < BigInt(now), table.rows, table.warnings]).toEqual([true, 1000, []]);
  expect((await stage({ from: 't', read: { snapshot: false } })).warnings).toEqual([expect.stringMatching(/standby/)]);
});
