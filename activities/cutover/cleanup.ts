import { spawn } from 'node:child_process';
import type { CutoverStep, CutoverSteps } from '../../model/cutover/steps';
import { messageOf, RefusedError } from '../../model/errors';
import type { Cluster } from '../cassandra/cluster';
import type { Connections } from '../connections';
import type { Task } from '../task';

const HOST = '{host}';
const QUOTED_CHARACTERS = 300;

export async function planCleanup(
  connections: Connections,
  { job }: CutoverStep,
): ReturnType<CutoverSteps['planCleanup']> {
  const cluster = await connections.target(job);
  const hosts = hostsOf(cluster);
  if (cluster.config.nodetool) return { hosts, commands: [] };
  return { hosts: [], commands: hosts.map((host) => `nodetool -h ${host} cleanup ${job.from.keyspace}`) };
}

export async function cleanNode(
  connections: Connections,
  { job, host }: CutoverStep & { readonly host: string },
  task: Task,
): Promise<void> {
  const cluster = await connections.target(job);
  const { name, nodetool } = cluster.config;
  const hosts = hostsOf(cluster);
  // Only the cluster's own word names a host for a command. One that has left the ring needs no cleanup.
  if (!hosts.includes(host)) return;
  if (!nodetool)
    throw new RefusedError(`This worker's connections.${name} has no nodetool. Give all workers the same.`);
  const failure = await task.waitFor(
    run([...wordsFor(nodetool, host, hosts.length), 'cleanup', job.from.keyspace], task),
  );
  task.signal.throwIfAborted();
  if (failure === undefined) return;
  throw new RefusedError(
    `Cleanup of ${host} failed: ${failure}. Correct connections.${name}.nodetool, or remove it to have the commands printed.`,
  );
}

/** Words with no `{host}` would reach the same node each time, so where there are several they get `-h`. */
export function wordsFor(nodetool: readonly string[], host: string, nodes: number): string[] {
  const words = nodetool.map((word) => word.replaceAll(HOST, () => host));
  return nodes === 1 || nodetool.some((word) => word.includes(HOST)) ? words : [...words, '-h', host];
}

/** The nodes of every datacenter. */
function hostsOf({ client }: Cluster): string[] {
  return [...new Set(client.hosts.values().map(({ address }) => address.slice(0, address.lastIndexOf(':'))))].sort();
}

/** Gives why the command failed, if it did. Its words may hold a password, so they are blotted out of what it said. */
function run([program = '', ...words]: readonly string[], { signal }: Task): Promise<string | undefined> {
  return new Promise((resolve) => {
    const child = spawn(program, words, { signal, stdio: ['ignore', 'pipe', 'pipe'] });
    const secrets = words.filter((_, index) => /^(-pw|--password)$/.test(words[index - 1] ?? ''));
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        if (output.length < 10 * QUOTED_CHARACTERS) output += text;
      });
    }
    child.on('error', (error) => resolve(messageOf(error)));
    child.on('close', (code, killedBy) => {
      const said = secrets
        .reduce((text, secret) => text.replaceAll(secret, '***'), output)
        .replace(/\s+/g, ' ')
        .trim();
      resolve(
        code === 0
          ? undefined
          : `it ended with ${killedBy ?? `code ${code}`}${said && ` and said "${said.slice(0, QUOTED_CHARACTERS)}"`}`,
      );
    });
  });
}
