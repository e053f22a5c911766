import { type ChildProcess, spawn } from 'node:child_process';
import { basename } from 'node:path';
import { lastLines } from '../../../../connectors/host/programs';
import { RefusedError } from '../../../../model/errors/errors';

export interface Command {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env?: Readonly<Record<string, string>>;
  /** The folder whose size is watched. */
  readonly scratch?: string;
  /** An exit code other than 0 after which the rows are still checked. */
  readonly toleratedCode?: number;
}

export interface Launched {
  readonly pid: number;
  /** Gives the standard output, or fails with the last lines that the command printed. */
  readonly ended: Promise<string>;
  kill(signal: NodeJS.Signals): void;
}

const running = new Set<ChildProcess>();

export function launch({ program, args, cwd, env, toleratedCode }: Command): Launched {
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  running.add(child);
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      printed[stream] += text;
    });
  }
  const ended = new Promise<string>((done, fail) => {
    child.on('error', fail).on('close', (code, signal) => {
      running.delete(child);
      if (code === 0 || code === toleratedCode) return done(printed.stdout);
      const said = lastLines(`${printed.stdout}\n${printed.stderr}`);
      fail(new RefusedError(`${basename(program)} ended with ${code ?? signal}:\n${said}`));
    });
  });
  return { pid: child.pid ?? -1, ended, kill: (signal) => child.kill(signal) };
}

export function killLaunched(): void {
  for (const child of running) child.kill('SIGKILL');
}
