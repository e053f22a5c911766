import { OPCODES } from '../../../../connectors/cassandra/wire/protocol';
import { RefusedError } from '../../../../model/errors/errors';
import { migrateJob } from '../../../support/steps/import';
import { postgresToCassandra } from '../../../support/steps/postgres-to-cassandra';
import { CLEAN, verifyJob } from '../../../support/steps/verify';

const { sql, cql, migrateTable, rowsOf, connections, keyspace } = postgresToCassandra();
const verify = (migrated, options = {}) => verifyJob(connections, migrated, options);
beforeAll(() =>
  sql('CREATE TABLE ten (id int PRIMARY KEY, v text); INSERT INTO ten SELECT id, id FROM generate_series(1, 10) id'),
);
afterEach(() => jest.restoreAllMocks());

test('what an attempt repaired and deleted before it died is reported by the next', async () => {
  const migrated = await migrateTable('died', { from: 'ten' });
  await cql(`UPDATE KS.died USING TIMESTAMP ${migrated.table().writeTime} SET v = 'wrong' WHERE id = 1`);
  for (const id of [11, 12]) await cql(`INSERT INTO KS.died (id, v) VALUES (${id}, 'extra') USING TIMESTAMP 5`);
  const { wire } = await connections.target(migrated.job);
  const send = wire.send.bind(wire);
  jest.spyOn(wire, 'send').mockImplementation(async (...request) => {
    const answer = await send(...request);
    return request[0] === OPCODES.batch ? Promise.reject(new RefusedError('died')) : answer;
  });
  const options = { repair: true, deleteExtra: `${keyspace.name}.died` };
  await expect(verify(migrated, options)).rejects.toThrow('died');
  jest.restoreAllMocks();
  expect(await rowsOf('died')).toHaveLength(10);

  const retried = await verify(migrated, options);
  expect(retried.counts).toEqual({ ...CLEAN, repaired: 1, deleted: 2 });
  expect(await retried.differences()).toMatchObject([
    { key: '{"id":"1"}', target: 'wrong', outcome: 'repaired' },
    { key: '{"id":"11"}', target: '{"v":"extra"}', outcome: 'deleted' },
    { key: '{"id":"12"}', outcome: 'deleted' },
  ]);
  expect((await verify(migrated, options)).counts).toEqual(CLEAN);
});

describe('--delete-extra with an export that holds a part of its source', () => {
  const to = `${keyspace.name}.part`;
  const write = { timestamp: 2000 };
  const copied = { to, partitionKey: ['id'], write };
  async function loadTenRows(table: string): Promise<void> {
    await cql(`CREATE TABLE KS.${table} (id int PRIMARY KEY, v int)`);
    await migrateTable(table, { from: 'ten', write: { timestamp: 1000 } });
  }

  beforeAll(async () => {
    await loadTenRows('part');
    await sql(`CREATE TABLE unfit (id int PRIMARY KEY, v text); INSERT INTO unfit SELECT id, replace(v, '7', 'x') FROM ten;
      CREATE TABLE unstaged (id int PRIMARY KEY, v int, l int[]); INSERT INTO unstaged SELECT id, id, '{1}' FROM ten;
      UPDATE unstaged SET l = '{{1},{2}}' WHERE id = 7`);
  });

  test.each([
    ['has a filter', [{ from: 'ten', filter: 'id <= 3', ...copied }]],
    ['has WHERE', [{ query: 'SELECT * FROM ten where id <= 3', ...copied }]],
    [
      'ten has a filter',
      [
        { name: 'all', transform: 'SELECT * FROM ten', ...copied },
        { from: 'ten', filter: 'id <= 3' },
      ],
    ],
    ['the import rejected 1 row', [{ from: 'unfit', ...copied }]],
    ['the export rejected 1 row', [{ from: 'unstaged', drop: ['l'], ...copied }]],
  ])('is refused: %s', async (reason, tables) => {
    const migrated = await migrateJob(connections, { tables });
    await expect(verify(migrated, { deleteExtra: to })).rejects.toThrow(new RegExp(`${reason}.*--allow-partial`));
    expect(await rowsOf('part')).toHaveLength(10);
    expect((await verify(migrated)).partial).toContain(reason);
  });

  test('deletes the rest where the user says so', async () => {
    await loadTenRows('pruned');
    const migrated = await migrateTable('pruned', { from: 'ten', filter: 'id <= 3', write });
    expect((await verify(migrated, { deleteExtra: `${keyspace.name}.pruned`, allowPartial: true })).counts).toEqual({
      ...CLEAN,
      deleted: 7,
    });
  });
});
