// Preloaded into an application: its imports of this build's dual writer get that of RELEASE_FOLDER.
const Module = require('node:module');
const { join } = require('node:path');

const entry = Module.createRequire(join(process.env.RELEASE_FOLDER, 'package.json')).resolve('cassferry/dual-write');
// As npm would install it, the release shares the application's copy of the driver.
const driver = require.resolve('cassandra-driver');
const resolveFilename = Module._resolveFilename;
Module._resolveFilename = (request, ...rest) => {
  if (request === 'cassandra-driver') return driver;
  return request.endsWith('/dual-write/library') ? entry : resolveFilename(request, ...rest);
};

process.on('exit', () => console.log(require.cache[entry] ? 'used the released dual writer' : 'did not load it'));
