/** The modules that load Temporal, for command files, which `--help` loads too. */

export function jobRunner(): typeof import('./run-job') {
  return require('./run-job');
}

export function jobControl(): typeof import('./job-control') {
  return require('./job-control');
}
