import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import { CHECKOUT } from '../paths';
import { until } from '../until';

export const BIN = join(CHECKOUT, 'dist', 'scripts', 'cassferry.js');

export interface Ended {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
  /** Standard output, which must be one JSON value. */
  readonly json: ReturnType<typeof JSON.parse>;
}

export interface RunOptions {
  /** Added to the test's environment. Undefined removes a variable. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Another program of the build, in place of the bin. */
  readonly script?: string;
}

/** A command in a process group of its own, as a shell would start it. */
export class RunningCommand {
  stdout = '';
  stderr = '';
  isRunning = true;
  readonly ended: Promise<Ended>;
  readonly #child: ChildProcess;

  constructor(words: readonly string[], cwd: string, { env, script = BIN }: RunOptions = {}) {
    this.#child = spawn(process.execPath, [script, ...words], { cwd, env: { ...process.env, ...env }, detached: true });
    for (const name of ['stdout', 'stderr'] as const) {
      this.#child[name]?.setEncoding('utf8').on('data', (text) => {
        this[name] += text;
      });
    }
    this.ended = new Promise((resolve) =>
      this.#child.on('close', (code) => {
        this.isRunning = false;
        const { stdout, stderr } = this;
        resolve(Object.defineProperty({ code, stdout, stderr }, 'json', { get: () => JSON.parse(stdout) }) as Ended);
      }),
    );
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** Signals the whole group. */
  kill(signal: NodeJS.Signals): Promise<Ended> {
    if (this.isRunning && this.#child.pid !== undefined) process.kill(-this.#child.pid, signal);
    return this.ended;
  }

  /** Polls until `check` gives something, and fails if the command ends first. */
  until<T>(check: () => T | Promise<T>): Promise<NonNullable<T>> {
    const checkWhileRunning = async (): Promise<T> => {
      const wasRunning = this.isRunning;
      const found = await check();
      if (!found && !wasRunning) throw new Error(`The command ended first:\n${this.stdout}${this.stderr}`);
      return found;
    };
    return until(checkWhileRunning, { intervalMs: 50 });
  }

  says(pattern: RegExp): Promise<RegExpExecArray> {
    return this.until(() => pattern.exec(this.stderr));
  }
}

/** A user's folder, in which the built bin runs. After the file's tests its commands are killed and it is removed. */
export function cliFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cassferry-cli-'));
  const started: RunningCommand[] = [];
  afterAll(async () => {
    await Promise.all(started.map((command) => command.kill('SIGKILL')));
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  const start = (words: readonly string[], options?: RunOptions): RunningCommand => {
    const command = new RunningCommand(words, folder, options);
    started.push(command);
    return command;
  };
  return {
    folder,
    start,
    run: (words: readonly string[], options?: RunOptions): Promise<Ended> => start(words, options).ended,
    /** Writes text as it is, and anything else as YAML. It gives the name back. */
    write(name: string, content: unknown): string {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), typeof content === 'string' ? content : stringify(content));
      return name;
    },
  };
}
