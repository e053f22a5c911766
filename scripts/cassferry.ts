#!/usr/bin/env node
import './cli/process-settings';
import { main } from './cli/main';
import { COMMANDS } from './commands';

void main(COMMANDS, process.argv.slice(2));
