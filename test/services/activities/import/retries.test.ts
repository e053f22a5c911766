import { rm, truncate, writeFile } from 'node:fs/promises';
import { ERROR_CODES } from '../../../../connectors/cassandra/cql/errors';
import { OPCODES, ServerError } from '../../../../connectors/cassandra/wire/protocol';
import { ByteWriter } from '../../../../model/values/byte-writer';
import { beginImport, importJob, step, storedRows } from '../../../support/steps/import';
import { postgresToCassandra, written } from '../../../support/steps/postgres-to-cassandra';

const { sql, cql, exportTable, rowsOf, connections } = postgresToCassandra();
const ROWS = 2000;

beforeAll(() =>
  sql(`CREATE TABLE items (id int PRIMARY KEY, l int[], note text); INSERT INTO items SELECT id, '{7,7,8}', 'a' FROM generate_series(1, ${ROWS}) id;
    UPDATE items SET note = repeat('x', 70000) WHERE id = 500`),
);
afterEach(() => jest.restoreAllMocks());

const serverError = (code, message) =>
  new ServerError(new ByteWriter().int(code).shortBytes(Buffer.from(message)).finish());

/** A healthy node cannot be made to time out on cue, so its answers to batches are replaced. */
async function onEachBatch(answer) {
  const { wire } = await connections.target({ name: 'job', target: 'target' });
  const send = wire.send.bind(wire);
  let batches = 0;
  jest
    .spyOn(wire, 'send')
    .mockImplementation((...request) =>
      request[0] === OPCODES.batch ? answer(batches++, () => send(...request)) : send(...request),
    );
}

/** The server itself refuses row 500: an indexed value can have 65,535 bytes. */
async function begin(table, settings = {}) {
  await cql(`CREATE TABLE KS.${table} (id int PRIMARY KEY, l list<int>, note text)`);
  await cql(`CREATE INDEX ON KS.${table} (note)`);
  const exported = await exportTable(table, { from: 'items', ...settings });
  const { input } = await beginImport(connections, exported, exported.specs[0]);
  return { exported, load: (overrides = {}) => step(connections, 'importPart', { ...input, part: 0 }, overrides) };
}

async function expectEachRowOnce(table) {
  const rows = await cql(`SELECT l FROM KS.${table}`);
  expect([rows.length, new Set(rows.map(({ l }) => l.join()))]).toEqual([ROWS - 1, new Set(['7,7,8'])]);
}

test('timeouts and overloads lose no row and double no list, and only the bad row is rejected', async () => {
  const { exported, load } = await begin('flaky');
  let [inFlight, mostInFlight] = [0, 0];
  await onEachBatch(async (index, send) => {
    if (index % 20 === 3) throw serverError(ERROR_CODES.overloaded, 'Overloaded');
    mostInFlight = Math.max(mostInFlight, ++inFlight);
    const answer = await send().finally(() => inFlight--);
    // The write has landed, and the client cannot know.
    if (index % 20 === 13) throw serverError(ERROR_CODES.writeTimeout, 'Operation timed out');
    return answer;
  });
  expect(await load()).toEqual(written(ROWS - 1, { rejected: 1 }));
  await expectEachRowOnce('flaky');
  expect(await storedRows(exported, 'rejects')).toMatchObject([
    { id: '500', _reason: expect.stringMatching(/^Cassandra refused it/) },
  ]);
  expect(mostInFlight).toBeLessThan(40);
});

test('a checkpoint never passes an unacknowledged write, and any older one gives the same rows and counts', async () => {
  const { load } = await begin('resumed', { write: { batchRows: 5 } });
  const killed = new AbortController();
  const checkpoints = [];
  let fail: (error: Error) => void;
  await onEachBatch((index, send) => {
    if (index === 60) {
      killed.abort(new Error('killed'));
      fail(new Error('lost'));
    }
    return index === 20
      ? new Promise((_, reject) => {
          fail = reject;
        })
      : send();
  });
  const advance = ({ checkpoint } = {}) => checkpoint !== undefined && checkpoints.push(checkpoint);
  await expect(load({ signal: killed.signal, advance })).rejects.toThrow('killed');
  const furthest = Math.max(...checkpoints);
  expect(furthest).toBeGreaterThan(0);
  expect(furthest).toBeLessThanOrEqual(20 * 5);
  // Later writes were acknowledged, and left it where it was.
  expect(checkpoints.filter((checkpoint) => checkpoint === furthest).length).toBeGreaterThan(1);

  jest.restoreAllMocks();
  expect(await load({ checkpoint: checkpoints.find((checkpoint) => checkpoint > 0) })).toEqual(
    written(ROWS - 1, { rejected: 1 }),
  );
  await expectEachRowOnce('resumed');
  await onEachBatch(() => Promise.reject(new TypeError('A finished part was sent again.')));
  expect(await load()).toEqual(written(ROWS - 1, { rejected: 1 }));
});

test('two attempts at once leave one set of counts and one rejects file', async () => {
  const { exported, load } = await begin('twice', { columns: ['id', 'note'] });
  expect(await Promise.all([load(), load()])).toEqual([
    written(ROWS - 1, { rejected: 1 }),
    written(ROWS - 1, { rejected: 1 }),
  ]);
  expect((await exported.folder.list('_imports/')).filter(({ path }) => path.includes('/rejects/'))).toHaveLength(1);
});

test('an error that no row caused fails the part and rejects nothing', async () => {
  const { exported, load } = await begin('disk_full');
  await onEachBatch(() =>
    Promise.reject(
      serverError(ERROR_CODES.invalid, 'Write request failed because disk usage exceeds failure threshold'),
    ),
  );
  await expect(load()).rejects.toThrow(/Cassandra refused a statement: .*disk usage/);
  expect(await storedRows(exported, 'rejects')).toEqual([]);
});

test('a counter is right after a timeout and after a second import', async () => {
  await cql('CREATE TABLE KS.counts (id int PRIMARY KEY, a counter, b counter)');
  const exported = await exportTable('counts', { from: undefined, query: 'SELECT 1 AS id, 5 AS a, NULL::int AS b' });
  await onEachBatch(async (index, send) => {
    const answer = await send();
    return index === 0 ? Promise.reject(serverError(ERROR_CODES.writeTimeout, 'Operation timed out')) : answer;
  });
  await importJob(connections, exported);
  await importJob(connections, exported);
  expect(await rowsOf('counts')).toEqual([{ id: 1, a: 5, b: null }]);
});

test('a table that was dropped midway is loaded from the start, and a damaged or missing part is named', async () => {
  const { exported, load } = await begin('dropped');
  await load();
  await cql('DROP TABLE KS.dropped');
  await importJob(connections, exported);
  expect(await cql('SELECT id FROM KS.dropped')).toHaveLength(ROWS);

  const [part] = exported.table().parts;
  const file = exported.folder.locate(part.path);
  await writeFile(file, 'x', { flag: 'r+' });
  await expect(importJob(connections, exported)).rejects.toThrow(`${file} is damaged: its SHA-256`);
  await truncate(file, 10);
  await expect(importJob(connections, exported)).rejects.toThrow(`${file} is damaged: it has 10 bytes`);
  await rm(file);
  await expect(importJob(connections, exported)).rejects.toThrow(`${file} is missing`);
});
