import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf, RefusedError } from '../../model/errors/errors';

/** A pid is given out again after its process ends; together with the start time it names one process permanently. */
export interface ProcessId {
  pid: number;
  started: string;
}

export interface Launch {
  program: string;
  args: string[];
  env?: Record<string, string>;
  user?: { uid: number; gid: number };
}

const HAS_PROC = existsSync('/proc/self/stat');

/** Undefined when no such process runs. One that has ended and only waits to be reaped does not run. */
export function identify(pid: number): ProcessId | undefined {
  const started = HAS_PROC ? startFromProc(pid) : startFromPs(pid);
  return started ? { pid, started } : undefined;
}

export function isRunning(id: ProcessId | undefined): boolean {
  return id !== undefined && identify(id.pid)?.started === id.started;
}

/** Starts a program in a session of its own, so that it outlives this process and does not get its Ctrl-C. */
export async function startDetached(launch: Launch, folder: string, logFile: string): Promise<ProcessId> {
  const log = openSync(logFile, 'w');
  try {
    const child = spawn(launch.program, launch.args, {
      cwd: folder,
      env: { ...process.env, ...launch.env },
      detached: true,
      stdio: ['ignore', log, log],
      ...launch.user,
    });
    child.unref();
    await once(child, 'spawn');
    const pid = Number(child.pid);
    return identify(pid) ?? { pid, started: 'ended' };
  } catch (error) {
    throw new RefusedError(`Cannot start ${launch.program}: ${messageOf(error)}. Check that it is installed.`);
  } finally {
    closeSync(log);
  }
}

/** Returns once the process is gone. A process that ignores the signal is killed. */
export async function stopProcess(id: ProcessId, signal: NodeJS.Signals, graceMs = 10_000): Promise<void> {
  const deadline = Date.now() + graceMs;
  send(id, signal);
  while (isRunning(id)) {
    if (Date.now() > deadline) send(id, 'SIGKILL');
    await sleep(20);
  }
}

function send(id: ProcessId, signal: NodeJS.Signals): void {
  try {
    if (isRunning(id)) process.kill(id.pid, signal);
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
}

function startFromProc(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // The program's name, in brackets, may hold anything. After it come the state, and later threads and start.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    // The first thread may end before the others, which still hold the ports.
    if (/[ZX]/.test(fields[0] ?? '') && Number(fields[17]) <= 1) return undefined;
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8);
    return `${boot}-${fields[19]}`;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') return undefined;
    throw error;
  }
}

function startFromPs(pid: number): string | undefined {
  const ps = spawnSync('ps', ['-o', 'stat=', '-o', 'lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' },
  });
  if (ps.error) throw new RefusedError('Local servers need Linux, macOS or WSL. Elsewhere, set TEMPORAL_ADDRESS.');
  const [state, ...start] = ps.stdout.trim().split(/[\s:]+/);
  return !state || state.startsWith('Z') ? undefined : start.join('-');
}
