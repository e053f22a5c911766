// Runs the TypeScript file that is its first argument, for a test that needs a process of its own.
const { transformFileSync } = require('@swc/core');

require.extensions['.ts'] = (module, file) => {
  const settings = { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' }, module: { type: 'commonjs' } };
  module._compile(transformFileSync(file, settings).code, file);
};
require(process.argv[2]);
