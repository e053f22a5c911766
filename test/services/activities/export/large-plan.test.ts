import { exportPaths } from '../../../../activities/records/export-records';
import { testDatabase } from '../../../support/postgres/database';
import { beginExport, testConnections } from '../../../support/steps/export';
import { step } from '../../../support/steps/import';

const database = testDatabase();
const connections = testConnections(() => ({ source: database.url }));

test('a plan of 50,000 chunks stays in staging, and the workflow gets only its size', async () => {
  await database.query('CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items SELECT generate_series(1, 1000)');
  const split = { column: 'id', chunks: 50_000, lowerBound: 0, upperBound: 5_000_000 };
  const { ref, specs, folder } = await beginExport(connections, { tables: [{ from: 'items', split }] });
  const input = { ...ref, table: specs[0], ...(await step(connections, 'openSnapshot', ref)) };
  const summary = await step(connections, 'planExport', input);
  expect(summary.chunks).toBe(50_000);
  expect(JSON.stringify(summary).length).toBeLessThan(100);
  expect((await folder.read(exportPaths('items', 0).plan)).chunks).toHaveLength(50_000);
  expect(await step(connections, 'exportChunk', { ...input, chunk: 5 })).toEqual({ rows: 100, rejected: 0 });
});
