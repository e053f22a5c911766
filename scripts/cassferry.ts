#!/usr/bin/env node
import './cli/process-settings';
import { COMMANDS } from './cli/commands';
import { main } from './cli/main';

void main(COMMANDS, process.argv.slice(2));
