import type { Commands } from '../cli/program';
import { initCommand } from './init';

/** In the order of `--help`. */
export const COMMANDS: Commands = [initCommand];
