const project = (name, settings = {}) => ({
  displayName: name,
  testEnvironment: 'node',
  testMatch: [`<rootDir>/test/${name}/**/*.test.ts`],
  modulePathIgnorePatterns: ['<rootDir>/dist/'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  // Each use of a global crosses jest's sandbox, which makes loops over rows many times slower.
  sandboxInjectedGlobals: ['Math', 'Number'],
  ...settings,
});

const onRealServices = { globalSetup: '<rootDir>/test/support/start-stack.js' };

module.exports = {
  maxWorkers: 2,
  // No test may depend on another. To repeat an order, pass the seed that jest prints to --seed.
  randomize: true,
  // A ceiling for a hung test on a busy machine, not a measure of speed.
  testTimeout: 300_000,
  projects: [
    project('unit'),
    project('services', onRealServices),
    project('long', onRealServices),
    project('chaos', onRealServices),
  ],
};
