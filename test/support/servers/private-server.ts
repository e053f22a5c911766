import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../../connectors/host/ports';
import { stopProcess } from '../../../connectors/host/processes';
import { NativeStack } from '../../../scripts/dev/stack/native';
import type { Ports, Service } from '../../../scripts/dev/stack/services/service';
import { loadState } from '../../../scripts/dev/stack/state';

/** One of the stack's services, started a second time in a folder and on ports of its own, so that it may be killed. */
export class PrivateServer {
  readonly #folder = mkdtempSync(join(tmpdir(), 'cassferry-server-'));

  constructor(private readonly service: Service) {
    // As root, PostgreSQL runs as another user.
    chmodSync(this.#folder, 0o755);
  }

  get port(): number {
    const record = loadState(this.#folder).services[this.service.name];
    if (!record) throw new Error(`${this.service.name} has not been started.`);
    return record.ports.main;
  }

  /** Starts it, or starts it again on its data and its ports. */
  async up(): Promise<void> {
    const usualPorts: Ports & Record<string, number> = { ...this.service.usualPorts };
    for (const role of Object.keys(usualPorts)) usualPorts[role] = await freePort();
    await new NativeStack(this.#folder, () => {}).up([{ ...this.service, usualPorts }], false);
  }

  /** With no orderly shutdown. */
  async crash(): Promise<void> {
    const record = loadState(this.#folder).services[this.service.name];
    if (record) await stopProcess(record.process, this.service.stopSignal ?? 'SIGKILL');
  }

  async remove(): Promise<void> {
    await this.crash();
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
