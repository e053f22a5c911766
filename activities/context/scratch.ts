import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { codeOf } from '../../model/errors/errors';

const cleaned = new Set<string>();
/** Hosts may share a scratch volume, and a process ID means something on its own host only. */
const HOST = hostname().replace(/\W/g, '');

export function scratchRoot(): string {
  return resolve(process.env.CASSFERRY_SCRATCH || join(tmpdir(), `cassferry-${process.getuid?.() ?? 'user'}`));
}

/** One task's local folder, made on first use. */
export class Scratch {
  #folder: string | undefined;

  get folder(): string {
    if (this.#folder !== undefined) return this.#folder;
    const root = scratchRoot();
    mkdirSync(root, { recursive: true, mode: 0o700 });
    if (!cleaned.has(root)) removeLeftovers(root);
    cleaned.add(root);
    this.#folder = mkdtempSync(join(root, `task-${HOST}-${process.pid}-`));
    return this.#folder;
  }

  async remove(): Promise<void> {
    if (this.#folder !== undefined) await rm(this.#folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Removes what killed processes left. A restarted container has its old process ID again, so that one counts too. */
function removeLeftovers(root: string): void {
  for (const name of readdirSync(root)) {
    const [, host, pid] = /^task-(\w*)-(\d+)-\w+$/.exec(name) ?? [];
    if (host === HOST && (Number(pid) === process.pid || !isAlive(Number(pid)))) {
      rmSync(join(root, name), { recursive: true, force: true });
    }
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
