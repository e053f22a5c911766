import { setTimeout as sleep } from 'node:timers/promises';
import { isJobError, JobHandle } from '../../../client';
import { RefusedError, SnapshotLostError } from '../../../model/errors/errors';
import { until } from '../../support/until';
import { keepPacing, WorkflowHarness } from '../../support/workflows/harness';
import { expectEachTaskOnce } from '../../support/workflows/many-chunks';
import { stubSteps } from '../../support/workflows/stub-steps';

const harness = new WorkflowHarness();
const ONE_AT_A_TIME = { read: { concurrency: 1 }, write: { concurrency: 1 } };

test('stages sources, then transforms, checks all keys, and only then creates and writes', async () => {
  await harness.worker({
    ...stubSteps(),
    sealExport: async () => [
      { name: 'cast', rows: 10, rejected: 2, warnings: [] },
      { name: 'film', rows: 10, rejected: 0, warnings: ['changed'] },
      { name: 'actor', rows: 10, rejected: 0, warnings: [] },
    ],
    planImport: async (_, { table }) =>
      table.name === 'film'
        ? { planId: 'p', parts: 1, keyRanges: 2, losses: ['microseconds'] }
        : { planId: 'p', parts: 1, keyRanges: 0, losses: [] },
    importPart: async () => ({ written: 4, rejected: 3, expired: 2, duplicates: 1 }),
  });
  const tables = [
    { name: 'cast', transform: 'FROM film', to: 'shop.cast' },
    { from: 'film', to: 'shop.film' },
    { from: 'actor' },
  ];
  const job = await harness.start('migrate', { defaults: ONE_AT_A_TIME, tables, options: { verify: false } });

  expect(await job.result()).toEqual({
    job: harness.name,
    status: 'completed',
    exportId: expect.stringMatching(/^\d{8}-\d{9}-[0-9a-f]{4}$/),
    tables: [
      { name: 'cast', read: 12, written: 4, rejected: 5, expired: 2, duplicates: 1 },
      {
        name: 'film',
        read: 10,
        written: 4,
        rejected: 3,
        expired: 2,
        duplicates: 1,
        losses: ['microseconds'],
        warnings: ['changed'],
      },
      { name: 'actor', read: 10 },
    ],
  });
  expect(harness.log.calls.join(', ')).toBe(
    'prepareJob, openSnapshot, planExport film, planExport actor, exportChunk film 0, exportChunk actor 0, ' +
      'sealTable film, sealTable actor, planExport cast, exportChunk cast 0, sealTable cast, sealExport, ' +
      'openImport, planImport cast, planImport film, sortKeys film 0, compareKeys film 0, compareKeys film 1, ' +
      'judgeKeys film, createTarget cast, createTarget film, importPart cast 0, importPart film 0, sealImport',
  );
});

test('verifies before it records the import, and opens only what differs', async () => {
  const counts = { missing: 1, extra: 0, different: 0 };
  await harness.worker({
    ...stubSteps(),
    compareDigests: async (_, { table }) => ({ groups: table.name === 'b' ? 2 : 0 }),
    openGroup: async (_, { group }) => ({ unplaced: group }),
    sealVerify: async (_, { table: { name } }) => ({ name, counts, passed: name === 'a', warnings: [] }),
  });
  const tables = ['a', 'b'].map((from) => ({ from, to: `shop.${from}` }));
  const job = await harness.start('migrate', { defaults: ONE_AT_A_TIME, tables });
  expect(await job.result()).toMatchObject({
    status: 'completed',
    verified: false,
    tables: [{ verify: counts }, { verify: counts }],
  });
  expect(harness.log.calls.join(', ').split('importPart b 0, ')[1]).toBe(
    'planVerify a, planVerify b, digestRange a 0, digestPart a 0, digestRange b 0, digestPart b 0, compareDigests a, ' +
      'compareDigests b, gatherPart b 0, openGroup b 0, openGroup b 1, searchSource b 0, settleUnplaced b 1, ' +
      'sealVerify a, sealVerify b, sealImport',
  );
});

test('imports a complete export without exporting, and creates one table at a time', async () => {
  await harness.worker({ ...stubSteps(), createTarget: () => sleep(50, { targetId: 't' }) });
  const job = await harness.start('importTables', {
    tables: ['a', 'b', 'c'].map((from) => ({ from, to: `shop.${from}` })),
  });
  expect((await job.result()).tables.map(({ written }) => written)).toEqual([10, 10, 10]);
  expect(harness.log.of('openSnapshot')).toEqual([]);
  expect(harness.log.peaks.createTarget).toBe(1);
});

test('continues as new with no chunk or part lost or doubled', () =>
  expectEachTaskOnce(harness, 'migrate', { tables: 3, chunks: 220 }));

test('redoes every chunk under a new snapshot, and counts each once', async () => {
  let epochs = 0;
  const done: string[] = [];
  await harness.worker({
    ...stubSteps(3),
    openSnapshot: async () => ({ epoch: epochs++ }),
    async exportChunk(_, { epoch, chunk }) {
      if (epoch === 0 && chunk === 1) throw new SnapshotLostError('The snapshot is gone.');
      done.push(`${epoch}/${chunk}`);
      return { rows: 10, rejected: 1 };
    },
    sealExport: () => Promise.reject(new RefusedError('Stopped, to show the running counts.')),
  });
  const job = await harness.start('exportTables', { defaults: ONE_AT_A_TIME });
  expect((await job.result()).tables).toEqual([{ name: 'film', read: 33, rejected: 3 }]);
  expect(done).toEqual(['0/0', '1/0', '1/1', '1/2']);
});

test('gives up when snapshots are lost again and again with no progress', async () => {
  await harness.worker({ ...stubSteps(), planExport: () => Promise.reject(new SnapshotLostError('It is too old.')) });
  const { status, error } = await (await harness.start('exportTables')).result();
  expect(status).toBe('failed');
  expect(error?.message).toMatch(/lost 5 times in a row.*read\.snapshot: false.*Table film: It is too old\./);
  expect(harness.log.of('openSnapshot')).toHaveLength(5);
});

test('stops an export as soon as its rejects pass maxRejects', async () => {
  await harness.worker({ ...stubSteps(50), exportChunk: async () => ({ rows: 8, rejected: 2 }) });
  const result = await (await harness.start('migrate', { defaults: { ...ONE_AT_A_TIME, maxRejects: 4 } })).result();
  expect(result.error).toEqual({
    type: 'RefusedError',
    message: expect.stringContaining('Table film: 6 rows were rejected'),
  });
  expect(harness.log.of('exportChunk')).toHaveLength(3);
});

test("checks an import's rejects against a percentage of the table's rows", async () => {
  await harness.worker({
    ...stubSteps(10),
    importPart: async () => ({ written: 5, rejected: 5, expired: 0, duplicates: 0 }),
  });
  const result = await (
    await harness.start('importTables', { defaults: { ...ONE_AT_A_TIME, maxRejects: '10%' } })
  ).result();
  expect(result).toMatchObject({ status: 'failed', tables: [{ read: 100, written: 15, rejected: 15 }] });
  expect(harness.log.of('sealImport')).toEqual([]);
});

test('names the failed part, ends the other tasks first, and leaves its counts for a time with no worker', async () => {
  const worker = await harness.worker({
    ...stubSteps(20),
    async importPart(_, { part }, task) {
      if (part === 0) return { written: 10, rejected: 0, expired: 0, duplicates: 0 };
      if (part !== 3) await keepPacing(task, () => false);
      await until(() => harness.log.running('importPart') === 3);
      throw new RefusedError('a part is damaged.');
    },
  });
  const job = await harness.start('importTables', { defaults: { write: { concurrency: 3 } } });
  expect((await job.result()).error?.message).toBe('Table film: a part is damaged. (part 3)');
  expect(harness.log.running('importPart')).toBe(0);
  expect(harness.log.of('importPart')).toHaveLength(4);

  await worker.stop();
  expect(await job.progress()).toMatchObject({
    status: 'failed',
    step: { name: 'import', tasksDone: 1, tasks: 20, rowsDone: 10, rows: 200 },
    tables: [{ name: 'film', read: 200, written: 10 }],
  });
});

test.each([
  ['nothing', [], 'The job is missing. Add it.'],
  ['a number', [7], 'The job: expected a mapping'],
  ['a misspelt key', [{ name: 'x', tabels: [] }], 'tabels is not a setting'],
  ['a state of its own', [{ name: 'x' }, { name: 'x', kept: { prepare: { value: {} } } }], 'tables is missing'],
])('fails with a readable message when the UI starts it with %s', async (_, args, message) => {
  await harness.worker(stubSteps());
  const { client } = harness.temporal;
  const { name } = harness;
  const started = await client.workflow.start('migrate', { workflowId: `migrate/${name}`, taskQueue: name, args });
  const address = {
    type: 'migrate',
    name,
    runId: started.firstExecutionRunId,
    taskQueue: name,
    attached: false,
  } as const;
  const result = await new JobHandle(client, address).result();
  expect(result.error?.message).toContain(message);
  expect(isJobError(result)).toBe(true);
});
