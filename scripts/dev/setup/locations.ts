import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** Where the services keep their data. All clones of one user share it. */
export function stackFolder(): string {
  if (process.env.CASSFERRY_STACK_DIR) return resolve(process.env.CASSFERRY_STACK_DIR);
  // PostgreSQL then runs as another user, who cannot enter root's home.
  if (isRoot()) return '/var/lib/cassferry-stack';
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'cassferry', 'stack');
}

/** A file that the build does not copy, found from the source and from dist/ alike. */
export function checkoutFile(path: string): string {
  let folder = __dirname;
  while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) folder = dirname(folder);
  return join(folder, path);
}
