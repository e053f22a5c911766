// Exports the table that the arguments name, outside jest, and prints its staged rows.
const { transformFileSync } = require('@swc/core');

require.extensions['.ts'] = (module, file) =>
  module._compile(transformFileSync(file, { jsc: { target: 'es2022' }, module: { type: 'commonjs' } }).code, file);
const cleanups = [];
globalThis.afterAll = (cleanup) => cleanups.push(cleanup);

const { exportJob, testConnections } = require('../../../support/steps/export');

const [source, from] = process.argv.slice(2);
const connections = testConnections(() => ({ source }));
exportJob(connections, { tables: [{ from }] })
  .then(async (staged) => console.log(JSON.stringify(await staged.rows())))
  .finally(() => Promise.all(cleanups.map((cleanup) => cleanup())));
