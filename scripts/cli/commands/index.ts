import type { Commands } from '../core/command';
import { analyzeCommand } from './analyze';
import { controlCommands } from './control';
import { cutoverCommands } from './cutover';
import { initCommand } from './init';
import { migrateCommands } from './migrate';
import { planCommand } from './plan';
import { rejectsCommand } from './rejects';
import { reportCommand } from './report';
import { stagingCommands } from './staging';
import { workerCommand } from './worker';

/** In the order of `--help`. */
export const COMMANDS: Commands = [
  initCommand,
  planCommand,
  ...migrateCommands,
  analyzeCommand,
  cutoverCommands,
  ...controlCommands,
  rejectsCommand,
  reportCommand,
  stagingCommands,
  workerCommand,
];
