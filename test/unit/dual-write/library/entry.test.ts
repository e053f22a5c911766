import { execFileSync } from 'node:child_process';
import { relative } from 'node:path';
import { CHECKOUT } from '../../../support/paths';

test('cassferry/dual-write loads only the driver, its own files, the model and the CQL layer', () => {
  const script = `require('cassandra-driver');
    const driver = new Set(Object.keys(require.cache));
    const { createDualWriter } = require('cassferry/dual-write');
    console.log(JSON.stringify([typeof createDualWriter, Object.keys(require.cache).filter((file) => !driver.has(file))]));`;
  const [exported, files]: [string, string[]] = JSON.parse(
    execFileSync(process.execPath, ['-e', script], { cwd: CHECKOUT, encoding: 'utf8' }),
  );
  expect(exported).toBe('function');
  expect(
    files
      .map((file) => relative(CHECKOUT, file))
      .filter((file) => !/^dist.(model|dual-write|connectors.cassandra.(cql|driver))\b/.test(file)),
  ).toEqual([]);
});

test('the core does not load the driver, so that a front can use another session', () => {
  const script = `require('./dist/dual-write/core/open-writer'); console.log(JSON.stringify(Object.keys(require.cache)));`;
  const files: string[] = JSON.parse(
    execFileSync(process.execPath, ['-e', script], { cwd: CHECKOUT, encoding: 'utf8' }),
  );
  expect(
    files.filter((file) => !/^dist.(model|dual-write.core|connectors.cassandra.cql)\b/.test(relative(CHECKOUT, file))),
  ).toEqual([]);
});
