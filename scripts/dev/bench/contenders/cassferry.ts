/** cassferry as its users run it: a job file, and the built command. */
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { checkoutFile } from '../../setup/locations';
import { checkParquet } from '../checks/files';
import { dataFile, type Format } from '../data/cache';
import type { DataSet } from '../data/data-sets';
import type { Command } from '../measure/launch';
import { type Figures, timed } from '../measure/timed';
import type { Bench } from '../services/bench';
import { tableOf } from '../services/tables';

export interface Source {
  readonly url: string;
  readonly from: string;
}

export interface Job {
  readonly name: string;
  readonly set: DataSet;
  readonly source: Source;
  /** False for a job that only stages its table. */
  readonly loads: boolean;
  readonly settings?: object;
}

export async function fileSource(set: DataSet, format: Format): Promise<Source> {
  const file = await dataFile(set, format);
  return { url: `file:${dirname(file)}`, from: basename(file) };
}

/** With a name of its own, so that it never continues an earlier job. */
export function newJob(set: DataSet, source: Source, loads: boolean): Job {
  return { name: `bench-${set.name}-${randomBytes(4).toString('hex')}`, set, source, loads };
}

export function connectionsOf(bench: Bench, { source }: Job): object {
  return { origin: source.url, lake: bench.staging.url, ring: bench.variable('CASSANDRA_URL') };
}

/** A file with no connections is run by `cassferry worker`s. */
export function jobFile(bench: Bench, job: Job, withConnections = true): string {
  const { name, set, source, loads, settings } = job;
  const target = loads && { to: tableOf(set), partitionKey: set.key.slice(0, 1), clusteringKey: set.key.slice(1) };
  return jsonFile(bench, {
    name,
    ...(withConnections && { connections: connectionsOf(bench, job) }),
    source: 'origin',
    staging: 'lake',
    ...(loads && { target: 'ring' }),
    tables: [{ name: set.name, from: source.from, ...target, ...settings }],
  });
}

export function jsonFile(bench: Bench, content: object): string {
  const file = join(bench.newFolder(), 'job.json');
  writeFileSync(file, JSON.stringify(content));
  return file;
}

export function cassferry(bench: Bench, args: readonly string[], env: Command['env'] = {}): Command {
  const scratch = bench.newFolder();
  const program = checkoutFile('dist/scripts/cassferry.js');
  return {
    program,
    args: [...args, '--json'],
    cwd: bench.folder,
    env: { ...env, CASSFERRY_SCRATCH: scratch },
    scratch,
  };
}

/** Times an export, checks its parts, and removes them. */
export async function timeExport(bench: Bench, set: DataSet, source: Source): Promise<Figures> {
  const job = newJob(set, source, false);
  const { figures, output } = await timed(cassferry(bench, ['export', jobFile(bench, job)]));
  const { exportId } = JSON.parse(output) as { exportId: string };
  const folder = bench.newFolder();
  await bench.staging.fetchParts(`${job.name}/${exportId}/${set.name}/`, folder);
  await checkParquet(set, folder, bench.variable('STACK_PYTHON'));
  await bench.staging.remove(`${job.name}/`);
  return figures;
}

/** Times a whole job into an empty table, checks the table, and removes it and the export. */
export async function timeRun(bench: Bench, set: DataSet, format: Format): Promise<Figures> {
  const job = newJob(set, await fileSource(set, format), true);
  await bench.tables.createEmpty(set);
  const { figures } = await timed(cassferry(bench, ['run', jobFile(bench, job)]));
  await bench.tables.check(set);
  await Promise.all([bench.tables.drop(set), bench.staging.remove(`${job.name}/`)]);
  return figures;
}
