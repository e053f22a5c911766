import { execFileSync } from 'node:child_process';
import { join, relative } from 'node:path';

const root = join(__dirname, '../../../..');

test('cassferry/dual-write loads only the driver, its own files and the model', () => {
  const script = `require('cassandra-driver');
    const driver = new Set(Object.keys(require.cache));
    const { createDualWriter } = require('cassferry/dual-write');
    console.log(JSON.stringify([typeof createDualWriter, Object.keys(require.cache).filter((file) => !driver.has(file))]));`;
  const [exported, files]: [string, string[]] = JSON.parse(
    execFileSync(process.execPath, ['-e', script], { cwd: root, encoding: 'utf8' }),
  );
  expect(exported).toBe('function');
  expect(
    files
      .map((file) => relative(root, file))
      .filter((file) => !/^dist.(model|dual-write|connectors.cassandra)\b/.test(file)),
  ).toEqual([]);
});
