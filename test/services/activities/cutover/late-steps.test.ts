/** A step that Temporal runs long after its check must not act on it. */

import { folderOf } from '../../../../activities/context/connections';
import { countWrites } from '../../../../connectors/cassandra/cluster/write-counts';
import { readTableSchema } from '../../../../connectors/cassandra/cql/schema';
import { tableSpec } from '../../../../model/job/job';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { KEY_CHANGES } from '../../../support/cutover/readings';
import { TestCutover } from '../../../support/cutover/test-cutover';
import { stack } from '../../../support/stack';
import { finishExport, testConnections } from '../../../support/steps/export';
import { step } from '../../../support/steps/import';

const keyspace = new TestKeyspace();
const connections = testConnections(() => ({ ring: stack.cassandraUrl }));
const cutover = new TestCutover(keyspace, 'late', KEY_CHANGES.hourly);
const job = { ...cutover.job, staging: 'lake' };
const write = () =>
  keyspace.query(
    `INSERT INTO ${cutover.old} (array_id, year, month, sensor, measured_at) VALUES (uuid(), 2024, 3, 's', '2024-03-01')`,
  );

test('a phase is not entered on an old check, and the old table is not dropped on an old scan or after a write', async () => {
  await cutover.start();
  await write();
  await cutover.reach('new-only');
  const { step: from, readAt } = await cutover.control.record();
  const move = (seenAt: number) => step(connections, 'movePhase', { job, step: from, back: false, seenAt });
  await expect(move(readAt - 61_000)).rejects.toThrow(/last check of the cutover \S+ is too old, so it is repeated/);
  await move(Date.now());

  const exportId = '1-archive';
  const copy = await step(connections, 'openCopy', { job, exportId, purpose: 'archive' });
  const ref = { job: copy.job, exportId };
  const specs = [{ ...tableSpec(copy.job, copy.tables[0]), split: { chunks: 1 } }];
  await finishExport(connections, { ref, specs, folder: await folderOf(connections, ref) });
  const old = await readTableSchema(keyspace.cluster, job.from);
  const drop = (check) => step(connections, 'dropOldTable', { job, archive: { exportId, tableId: old.id }, check });
  const scan = async () => ({ ...(await countWrites(keyspace.cluster, old)), endedAt: Date.now() });

  await expect(drop({ ...(await scan()), endedAt: Date.now() - 62_000 })).rejects.toThrow(/last scan .* is too old/);
  const before = await scan();
  await write();
  await expect(drop(before)).rejects.toThrow(/may have taken a write/);
  expect(await keyspace.query(`SELECT * FROM ${cutover.old}`)).toHaveLength(2);
  await drop(await scan());
  expect(await readTableSchema(keyspace.cluster, job.from)).toBeUndefined();
});
