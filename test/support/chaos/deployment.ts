import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { postgres, postgresUrl } from '../../../scripts/dev/stack/services/postgres';
import { temporal } from '../../../scripts/dev/stack/services/temporal';
import { cliFolder, type RunningCommand, type RunOptions } from '../cli/command';
import { PrivateServer } from '../servers/private-server';
import { S3Proxy } from '../servers/s3-proxy';
import { SmallDisk } from './small-disk';

export const CHAOS_TIMEOUT_MS = 1_200_000;

export interface DeploymentSettings {
  /** Called once the servers are up. */
  connections(deployment: Deployment): object;
  readonly hasPostgres?: boolean;
  readonly hasSmallDisk?: boolean;
}

/** The servers that one test file may break: Temporal, PostgreSQL, an S3 proxy, a scratch disk and two workers. */
export class Deployment {
  readonly cli = cliFolder();
  readonly temporal = new PrivateServer(temporal);
  readonly postgres = new PrivateServer(postgres);
  readonly s3 = new S3Proxy();
  readonly disk = new SmallDisk();
  readonly #workers: RunningCommand[] = [];
  #scratchRoot = this.cli.folder;
  #client: Client | undefined;

  constructor({ connections, hasPostgres, hasSmallDisk }: DeploymentSettings) {
    beforeAll(async () => {
      if (hasSmallDisk) {
        this.disk.mount();
        this.#scratchRoot = this.disk.folder;
      }
      await this.temporal.up();
      if (hasPostgres) await this.postgres.up();
      this.cli.write('connections.yaml', { connections: { lake: this.s3.url, ...connections(this) } });
      await Promise.all([this.#startWorker(0), this.#startWorker(1)]);
    }, CHAOS_TIMEOUT_MS);
    afterAll(async () => {
      await Promise.all(this.#workers.map((worker) => worker.kill('SIGKILL')));
      await this.#client?.connection.close();

      await Promise.all([this.temporal.remove(), this.postgres.remove()]);
      this.disk.remove();
    });
  }

  get postgresUrl(): string {
    return postgresUrl(this.postgres.port);
  }

  /** What makes a command use this Temporal. */
  get options(): RunOptions {
    return { env: { TEMPORAL_ADDRESS: this.#address, TEMPORAL_UI_URL: undefined } };
  }

  get client(): Client {
    const channelArgs = { 'grpc.enable_http_proxy': 0, 'grpc.max_reconnect_backoff_ms': 1000 };
    this.#client ??= new Client({ connection: Connection.lazy({ address: this.#address, channelArgs }) });
    return this.#client;
  }

  /** The running worker with this Temporal identity, which starts with its process ID. */
  worker(identity: string | undefined): RunningCommand | undefined {
    return this.#workers.find(({ pid, isRunning }) => isRunning && identity?.startsWith(`${pid}@`));
  }

  /** Kills a worker, and starts another on its scratch folder. */
  async replace(worker: RunningCommand): Promise<void> {
    await worker.kill('SIGKILL');
    await this.#startWorker(this.#workers.indexOf(worker));
  }

  /** The end of each dead worker's log. No fault but a kill may end a worker. */
  get deadWorkerLogs(): string[] {
    return this.#workers.filter(({ isRunning }) => !isRunning).map(({ stderr }) => stderr.slice(-3000));
  }

  get #address(): string {
    return `127.0.0.1:${this.temporal.port}`;
  }

  async #startWorker(index: number): Promise<void> {
    const words = ['worker', '--connections', 'connections.yaml', '--listen', '127.0.0.1:0', '--slots', '3'];
    const env = { ...this.options.env, CASSFERRY_SCRATCH: join(this.#scratchRoot, `scratch-${index}`) };
    const worker = this.cli.start(words, { env });
    this.#workers[index] = worker;
    await worker.says(/Ready, with/);
  }
}
