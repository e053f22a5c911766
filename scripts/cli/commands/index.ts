import type { Commands } from '../program';
import { analyzeCommand } from './analyze';
import { cancelCommand } from './cancel';
import { cutoverCommands } from './cutover';
import { exportCommand } from './export';
import { importCommand } from './import';
import { initCommand } from './init';
import { pauseCommand } from './pause';
import { planCommand } from './plan';
import { rejectsCommand } from './rejects';
import { reportCommand } from './report';
import { resumeCommand } from './resume';
import { runCommand } from './run';
import { stagingCommands } from './staging';
import { statusCommand } from './status';
import { throttleCommand } from './throttle';
import { verifyCommand } from './verify';
import { workerCommand } from './worker';

/** In the order of `--help`. */
export const COMMANDS: Commands = [
  initCommand,
  planCommand,
  runCommand,
  exportCommand,
  importCommand,
  verifyCommand,
  analyzeCommand,
  cutoverCommands,
  statusCommand,
  pauseCommand,
  resumeCommand,
  cancelCommand,
  throttleCommand,
  rejectsCommand,
  reportCommand,
  stagingCommands,
  workerCommand,
];
