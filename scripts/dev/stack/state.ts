import { join } from 'node:path';
import type { ProcessId } from '../../../connectors/host/processes';
import { readState, writeState } from '../../../connectors/host/state-file';
import type { Ports, Variables } from './services/service';

export interface ServiceRecord {
  ports: Ports;
  process: ProcessId;
  /** The port of the service that this one uses, as it was at the start. */
  usedPort?: number;
  ready: boolean;
}

export interface StackState {
  services: Record<string, ServiceRecord>;
  readers?: Variables;
}

export function stateFile(stack: string): string {
  return join(stack, 'stack.json');
}

export function loadState(stack: string): StackState {
  return readState<StackState>(stateFile(stack)) ?? { services: {} };
}

export function saveState(stack: string, state: StackState): void {
  writeState(stateFile(stack), state);
}
