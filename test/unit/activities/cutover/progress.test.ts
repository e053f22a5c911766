import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readProgress, saveProgress } from '../../../../activities/cutover/progress';
import { NamedConnections } from '../../../../model/connections/named-connections';
import { parseCutoverJob } from '../../../../model/cutover/parse';
import { WorkerConnections } from '../../../../workers/connections';

const folder = mkdtempSync(join(tmpdir(), 'cassferry-evidence-'));
const connections = new WorkerConnections(new NamedConnections({ lake: 'file:.' }, { environment: {}, folder }));
const cutover = { from: 'k.old', to: 'k.new', partitionKey: ['a'] };
const job = parseCutoverJob({ name: 'move', target: 'ring', staging: 'lake', cutover });
afterAll(() => rmSync(folder, { recursive: true }));

test('a late attempt to save progress cannot undo a newer revision', async () => {
  const step = { job, generation: 'late' };
  const first = { ...step, revision: 0, changes: { isMending: true } };
  const saved = await saveProgress(connections, first);
  await saveProgress(connections, { ...step, revision: 1, changes: { isMending: false } });

  expect(await saveProgress(connections, first)).toEqual(saved);
  expect(await readProgress(connections, step)).toMatchObject({ isMending: false });
});

test('a change to a revision that another attempt has changed is refused', async () => {
  const step = { job, generation: 'raced', revision: 0 };
  await saveProgress(connections, { ...step, changes: { backfillId: 'a' } });
  await expect(saveProgress(connections, { ...step, changes: { backfillId: 'b' } })).rejects.toThrow(
    'changed meanwhile',
  );
  expect(await readProgress(connections, step)).toMatchObject({ backfillId: 'a' });
});

test('the one file of release 0.1.0 is continued, past the ninth revision', async () => {
  const step = { job, generation: 'earlier' };
  const store = await connections.staging(job);
  await store.write('move/cutover.records/evidence/earlier.json', Buffer.from('{"backfillId": "a"}'));
  for (let revision = 0; revision < 11; revision++)
    await saveProgress(connections, { ...step, revision, changes: { repairedAt: revision } });
  expect(await readProgress(connections, step)).toMatchObject({ backfillId: 'a', repairedAt: 10 });
});
