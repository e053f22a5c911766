import { execFile } from 'node:child_process';
import { RefusedError } from '../../../model/errors/errors';
import type { Cluster } from './cluster';

const HOST = '{host}';
const QUOTED_CHARACTERS = 300;

/** The nodes of every datacenter. */
export function hostsOf({ client }: Cluster): string[] {
  return [...new Set(client.hosts.values().map(({ address }) => address.slice(0, address.lastIndexOf(':'))))].sort();
}

/** A command with no `{host}` would reach the same node each time, so in a cluster of several it gets `-h`. */
export function nodetoolCommand(nodetool: readonly string[], host: string, nodes: number): string[] {
  const args = nodetool.map((word) => word.replaceAll(HOST, () => host));
  return nodes === 1 || nodetool.some((word) => word.includes(HOST)) ? args : [...args, '-h', host];
}

/**
 * Runs the command with no shell, and returns its output. No error repeats its arguments, which may hold a password.
 */
export function runNodetool([program = '', ...args]: readonly string[], signal: AbortSignal): Promise<string> {
  const secrets = args.filter((_, index) => /^(-pw|--password)$/.test(args[index - 1] ?? ''));
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { signal, maxBuffer: 256 << 20 }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      if (signal.aborted) return reject(signal.reason);
      if (typeof error.code === 'string') return reject(new RefusedError(`${program} cannot be run (${error.code})`));
      const output = secrets
        .reduce((text, secret) => text.replaceAll(secret, '***'), `${stdout}\n${stderr}`)
        .replace(/^\s+at .*$/gm, '')
        .replace(/\s+/g, ' ')
        .trim()
        .slice(0, QUOTED_CHARACTERS);
      reject(
        new RefusedError(
          `it ended with ${error.signal ?? `code ${error.code}`}${output && ` and printed "${output}"`}`,
        ),
      );
    });
    child.stdin?.end();
  });
}
