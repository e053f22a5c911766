import { constants } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connections } from '../../../activities/context/connections';
import { runDirectly } from '../../../activities/context/direct-task';
import type { NamedConnections } from '../../../model/connections/named-connections';
import type { CutoverJob } from '../../../model/cutover/job';
import { JobError } from '../../../model/errors/errors';
import type { Job } from '../../../model/job/job';
import type { Task } from '../../../model/task/task';
import type { TemporalService } from '../../../workers/temporal-service';
import type { JobFile, JobFileRequest } from '../job-file/job-file';
import { StatusArea } from '../terminal/status-area';
import { printableLines } from '../terminal/text';
import { errorOutcome, type Outcome } from './outcome';

const CLOSE_TIMEOUT_MS = 20_000;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** What one command has opened. Heavy modules are loaded on first use, and everything is closed when it ends. */
export class CliContext {
  readonly stateFolder = resolve('.cassferry');
  readonly status = new StatusArea(process.stderr);
  /** Resolves on the first signal, once `onInterrupt` has answered. A second signal ends the process at once. */
  readonly interruption: Promise<Outcome>;
  /** For the `job` of a failure's JSON. */
  jobName: string | undefined;
  /** A command replaces this to say what an interruption leaves behind, or to shut down gracefully. */
  onInterrupt = async (): Promise<Outcome> => errorOutcome({ job: this.jobName, status: 'failed' }, 'Interrupted.');

  readonly #ending = new AbortController();
  readonly #knownConfigs: NamedConnections[] = [];
  readonly #closers: (() => unknown)[] = [];
  #temporal: Promise<TemporalService> | undefined;

  constructor() {
    this.interruption = new Promise((finish) => {
      let firstAt: number | undefined;
      for (const signal of STOP_SIGNALS) {
        const exitCode = 128 + constants.signals[signal];
        process.on(signal, () => {
          // Under npm or npx one Ctrl-C arrives twice: from the terminal, and passed on.
          if (firstAt !== undefined) return void (Date.now() - firstAt > 500 && process.exit(exitCode));
          firstAt = Date.now();
          this.#ending.abort();
          finish(this.onInterrupt().then((outcome) => ({ exitCode, ...outcome })));
        });
      }
    });
  }

  /** Aborts on an interruption, and when the command has ended. */
  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** A line on standard error. */
  readonly note = (text: string): void => this.status.note(text);

  /** The result of one part of a long command, on standard output. */
  print(lines: readonly string[]): void {
    this.status.clear();
    process.stdout.write(`${printableLines(lines.join('\n'))}\n`);
  }

  scrub(text: string): string {
    return this.#knownConfigs.reduce((clean, configs) => configs.scrub(clean), text);
  }

  /** Closers run last to first. */
  defer(close: () => unknown): void {
    this.#closers.push(close);
  }

  /** A job that moves tables. */
  job(path: string, request: JobFileRequest): Promise<JobFile> {
    return this.jobOfKind(path, request, jobFiles().parseTablesJob);
  }

  /** Such a job or a cutover, which has exports too: its backfill and its archive. */
  anyJob(path: string, request: JobFileRequest): Promise<JobFile<CutoverJob | Job>> {
    return this.jobOfKind(path, request, jobFiles().parseAnyJob);
  }

  async jobOfKind<Parsed extends { readonly name: string }>(
    path: string,
    request: JobFileRequest,
    parse: (document: Readonly<Record<string, unknown>>) => Parsed,
  ): Promise<JobFile<Parsed>> {
    const file = await jobFiles().readJobFile(path, request, parse);
    this.jobName = file.job.name;
    if (file.configs) this.#knownConfigs.push(file.configs);
    return file;
  }

  async connectionsFile(path: string): Promise<NamedConnections> {
    const configs = await jobFiles().readConnectionsFile(path);
    this.#knownConfigs.push(configs);
    return configs;
  }

  /** For a command that reads staging or a database itself. */
  connections({ configs, path }: JobFile<unknown>): Connections {
    if (!configs) {
      throw new JobError(
        `${path} has no connections, and this command needs them itself. Add --connections FILE, with the workers' file.`,
      );
    }
    const { WorkerConnections } =
      require('../../../workers/connections') as typeof import('../../../workers/connections');
    const connections = new WorkerConnections(configs);
    this.defer(() => connections.close());
    return connections;
  }

  /** Runs a step in this process. An interruption aborts it. */
  runStep<T>(work: (task: Task) => Promise<T>): Promise<T> {
    return runDirectly(work, { signal: this.signal });
  }

  /** The configured service, or else this folder's embedded server, which is started if need be. */
  temporal(): Promise<TemporalService> {
    if (this.#temporal) return this.#temporal;
    const opening = temporalServices().openTemporal(this.stateFolder);
    this.defer(async () => (await opening).close());
    this.#temporal = opening;
    return opening;
  }

  /** The same, unless that would make a new embedded server, which would have no jobs. */
  async existingTemporal(): Promise<TemporalService | undefined> {
    const { embeddedServerExists } =
      require('../../../workers/embedded-temporal') as typeof import('../../../workers/embedded-temporal');
    const exists = temporalServices().configuredTemporal() || embeddedServerExists(this.stateFolder);
    return exists ? this.temporal() : undefined;
  }

  async close(): Promise<void> {
    this.#ending.abort();
    this.status.clear();
    for (let close = this.#closers.pop(); close; close = this.#closers.pop()) {
      // A failure to close must not hide the command's result.
      await Promise.race([Promise.resolve().then(close), sleep(CLOSE_TIMEOUT_MS)]).catch(() => {});
    }
  }
}

function jobFiles(): typeof import('../job-file/job-file') {
  return require('../job-file/job-file');
}

function temporalServices(): typeof import('../../../workers/temporal-service') {
  return require('../../../workers/temporal-service');
}
