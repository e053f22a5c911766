import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runDirectly } from '../../../../activities/context/direct-task';
import { planJob } from '../../../../activities/plan/plan-job';
import { parseJob } from '../../../../model/job/parse';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';
import { beginImport, migrateJob } from '../../../support/steps/import';

const connections = testConnections(() => ({
  source: stack.cassandraUrl,
  target: stack.cassandraUrl,
  files: 'file:.',
}));
const keyspace = new TestKeyspace();

const planWarnings = async (document) => {
  const job = parseJob({ name: 'plan', source: 'source', target: 'target', staging: 'lake', ...document });
  return (await runDirectly((task) => planJob(connections, job, { sampleRows: 0, nodeBytes: 1e12 }, task))).tables[0]
    .warnings;
};

const COLUMNS = '(id int PRIMARY KEY, v text, gone text)';

/** Creates a table whose column `v` was dropped and added again, and gives its full name. */
async function createTarget(table: string): Promise<string> {
  await keyspace.runAll(
    `CREATE TABLE KS.${table} ${COLUMNS}`,
    `ALTER TABLE KS.${table} DROP v USING TIMESTAMP 1600000000000000`,
    `ALTER TABLE KS.${table} ADD v text`,
    `ALTER TABLE KS.${table} DROP gone`,
  );
  return `${keyspace.name}.${table}`;
}

test('cells with their own write times get a warning in the plan and at the import', async () => {
  await keyspace.query(`CREATE TABLE KS.source ${COLUMNS}`);
  const to = await createTarget('warned');
  const tables = [{ from: `${keyspace.name}.source`, to, drop: ['gone'] }];
  const warnings = [expect.stringMatching(/column v of .* was dropped at 2020-09-13T12:26:40.000Z and added again/)];
  expect(await planWarnings({ tables })).toEqual(warnings);
  const exported = await exportJob(connections, { target: 'target', tables });
  expect((await beginImport(connections, exported, exported.specs[0])).input.warnings).toEqual(warnings);
});

test('a write time that the drop hides is refused, and the next microsecond is not', async () => {
  const to = await createTarget('target');
  writeFileSync(join(connections.folder, 'rows.csv'), 'id,v\n1,kept\n');
  const at = (timestamp: string) => ({ source: 'files', tables: [{ from: 'rows.csv', to, write: { timestamp } }] });
  expect((await planWarnings(at('1600000000000000'))).join()).toMatch(/was dropped at/);
  await expect(migrateJob(connections, at('1600000000000000'))).rejects.toThrow(/was dropped at.*write\.timestamp/);
  expect(await keyspace.query('SELECT * FROM KS.target')).toEqual([]);
  await migrateJob(connections, at('1600000000000001'));
  expect(await keyspace.query('SELECT * FROM KS.target')).toEqual([{ id: 1, v: 'kept' }]);
});
