import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { identify, isRunning } from './processes';

/** A folder in which processes register. An entry is all in its file's name, and expires when its process dies. */
export class ProcessList {
  constructor(private readonly folder: string) {}

  add(): string {
    const entry = `${process.pid}_${identify(process.pid)?.started}_${randomUUID()}`;
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(join(this.folder, entry), '');
    return entry;
  }

  remove(entry: string): void {
    rmSync(join(this.folder, entry), { force: true });
  }

  /** Counts the entries of running processes, and clears away the others. */
  count(): number {
    let running = 0;
    for (const entry of existsSync(this.folder) ? readdirSync(this.folder) : []) {
      const [pid, started = ''] = entry.split('_');
      if (isRunning({ pid: Number(pid), started })) running++;
      else this.remove(entry);
    }
    return running;
  }
}
