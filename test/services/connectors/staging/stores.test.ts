import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runDirectly } from '../../../../activities/context/direct-task';
import { ExportFolder } from '../../../../connectors/staging/export-folder';
import { S3Store } from '../../../../connectors/staging/s3-store';
import { pathSegment } from '../../../../connectors/staging/store';
import { indexes, mapInParallel } from '../../../../model/concurrency/parallel';
import { parseConnection } from '../../../../model/connections/parse';
import { RefusedError, TransientError } from '../../../../model/errors/errors';
import { S3Proxy } from '../../../support/servers/s3-proxy';
import { stack, uniqueName } from '../../../support/stack';
import { testConnections } from '../../../support/steps/export';
import { until } from '../../../support/until';

const connections = testConnections(() => ({ bucket: stack.s3Url }));
const proxy = new S3Proxy();
const folderIn = (store) => new ExportFolder(store, uniqueName('job'), 'e1');

function throughProxy(parameters = '') {
  const config = parseConnection('lake', proxy.url + parameters, { environment: {}, folder: '/' });
  return folderIn(new S3Store(config, 1500));
}

/** Uploads random bytes, downloads them against their hash, and says whether they are the same. */
const roundTrip = (folder, size) =>
  runDirectly(async (task) => {
    const [file, bytes] = [join(task.scratch(), 'file'), randomBytes(size)];
    writeFileSync(file, bytes);
    return readFileSync(await folder.download(await folder.upload(`part-${size}`, file, 0, task), task)).equals(bytes);
  });

describe.each(['lake', 'bucket'])('staging in %s', (staging) => {
  const open = async () => folderIn(await connections.staging({ name: 'job', staging }));

  test('one of several concurrent commits wins, and all return its record', async () => {
    const folder = await open();
    const seen = await Promise.all(indexes(8).map((attempt) => folder.commit('marker.json', attempt)));
    expect(new Set([...seen, await folder.read('marker.json')]).size).toBe(1);
    expect((await folder.list()).map(({ path }) => path)).toEqual(['marker.json']);
  });

  test('moves a file of several upload parts, reads ranges, and removes', async () => {
    const folder = await open();
    expect(await roundTrip(folder, 12 << 20)).toBe(true);
    await folder.write('a/b', Buffer.from('0123'));
    const ranges = [{ start: 1, end: 3 }, { start: 2 }, { start: 4 }, { start: 2, end: 2 }];
    expect((await Promise.all(ranges.map((range) => folder.bytes('a/b', range)))).map(String)).toEqual([
      '12',
      '23',
      '',
      '',
    ]);
    await folder.remove([...(await folder.list()).map(({ path }) => path), 'never-there']);
    expect([await folder.list(), await folder.read('a/b')]).toEqual([[], undefined]);
  });

  test('any name is one harmless path segment, and no path leads outside', async () => {
    const folder = await open();
    const names = ['../..', "it's; *", '_work', 'a/b', 'é?#%', 'x'.repeat(200), 'é'.repeat(200)];
    for (const name of names) await folder.write(`${pathSegment(name)}/f`, Buffer.from(name));
    expect(await folder.folders('')).toEqual(names.map(pathSegment).sort());
    for (const path of ['../x', '/etc/hostname', 'a/../../x'])
      await expect(folder.store.write(path, Buffer.from(''))).rejects.toThrow('leads outside');
  });
});

test('a link in a folder is not followed out of it', async () => {
  const store = await connections.staging({ name: 'job', staging: 'lake' });
  const folder = folderIn(store);
  mkdirSync(folder.locate(), { recursive: true });
  writeFileSync(join(connections.folder, 'outside.json'), '1');
  symlinkSync(join(connections.folder, 'outside.json'), folder.locate('inside.json'));
  await expect(folder.read('inside.json')).rejects.toThrow('is a link that leads outside connections.lake');
});

test('lists past the first page of 1,000', async () => {
  const folder = folderIn(await connections.staging({ name: 'job', staging: 'bucket' }));
  await mapInParallel(indexes(1005), 16, (index) => folder.write(`many/${index}`, Buffer.from('')));
  expect(new Set((await folder.list('many/')).map(({ path }) => path)).size).toBe(1005);
});

test('a store that refuses checksum headers and conditional writes works with checksums=false', async () => {
  proxy.intercept = ({ headers }, outgoing) =>
    Object.keys(headers).some((name) => /checksum|trailer|if-none-match/.test(name)) &&
    outgoing.writeHead(501, { connection: 'close' }).end('<Error><Code>NotImplemented</Code></Error>');
  const refusal = await roundTrip(throughProxy(), 1024).catch((error) => error);
  expect([refusal instanceof RefusedError, refusal.message]).toEqual([
    true,
    expect.stringContaining('add checksums=false'),
  ]);
  const folder = throughProxy('&checksums=false');
  expect([await roundTrip(folder, 1024), await roundTrip(folder, 12 << 20)]).toEqual([true, true]);
  expect([await folder.commit('m', 1), await folder.commit('m', 2)]).toEqual([1, 1]);
});

test.each(['closes', 'stalls'])('a read that %s halfway fails, and can be tried again', async (fault) => {
  const folder = throughProxy();
  await folder.write('file', Buffer.alloc(1000));
  proxy.intercept = (_, outgoing) => {
    outgoing
      .writeHead(200, { 'content-length': 1000 })
      .write(Buffer.alloc(500), () => fault === 'closes' && outgoing.destroy());
    return true;
  };
  await expect(folder.bytes('file')).rejects.toThrow(TransientError);
  proxy.intercept = undefined;
  expect((await folder.bytes('file')).length).toBe(1000);
});

test('bodies that are abandoned partway are closed, and a slow reader does not time out', async () => {
  const folder = throughProxy();
  await folder.write('file', Buffer.alloc(8 << 20));
  const path = `${folder.jobName}/e1/file`;
  proxy.intercept = (_, outgoing) => outgoing.writeHead(200, { 'content-length': 1000 }).write('start') || true;
  for (const _ of indexes(60)) for await (const _ of folder.store.stream(path)) break;
  await until(() => proxy.openAnswers === 0);

  proxy.intercept = undefined;
  let bytes = 0;
  for await (const chunk of folder.store.stream(path)) {
    if (bytes === 0) await sleep(2000);
    bytes += chunk.length;
  }
  expect(bytes).toBe(8 << 20);
});
