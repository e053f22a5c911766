import { dirname, resolve } from 'node:path';
import { NamedConnections } from '../../../model/connections/named-connections';
import type { CutoverJob } from '../../../model/cutover/job';
import { isCutoverDocument, parseCutoverJob } from '../../../model/cutover/parse';
import { JobError } from '../../../model/errors/errors';
import type { Job } from '../../../model/job/job';
import { parseJob } from '../../../model/job/parse';
import { shellWord } from '../terminal/text';
import { SettingsFile } from './settings-file';

export interface JobFile<Parsed = Job> {
  readonly path: string;
  /** The file that `--connections` names. */
  readonly connectionsPath?: string | undefined;
  readonly job: Parsed;
  /** The file without its connections: a workflow's argument. */
  readonly document: Readonly<Record<string, unknown>>;
  /** Absent where the job relies on shared workers. */
  readonly configs: NamedConnections | undefined;
}

export interface JobFileRequest {
  /** A file whose `connections` replace the job file's. */
  readonly connections?: string | undefined;
  /** What the command's flags add to the file's `options`. Undefined ones add nothing. */
  readonly options?: Readonly<Record<string, unknown>>;
}

/** Reads a job file of any kind. `parse` checks it, less its connections. */
export async function readJobFile<Parsed>(
  path: string,
  { connections: connectionsPath, options = {} }: JobFileRequest,
  parse: (document: Readonly<Record<string, unknown>>) => Parsed,
): Promise<JobFile<Parsed>> {
  const file = await SettingsFile.read(path);
  const { connections: _connections, $schema: _schema, ...written } = file.content;
  let job = file.checked(() => parse(written));
  const flags = Object.entries(options).filter(([, value]) => value !== undefined);
  const document =
    flags.length === 0
      ? written
      : { ...written, options: { ...Object(written.options), ...Object.fromEntries(flags) } };
  if (document !== written) job = parse(document);
  const configs = connectionsPath === undefined ? configsOf(file) : await readConnectionsFile(connectionsPath);
  return { path, connectionsPath, job, document, configs };
}

/** The arguments that another command needs for this job, its connections and its export. */
export function jobArguments({ path, connectionsPath, document }: JobFile<unknown>): string {
  const { exportId } = Object(document.options);
  return [path, connectionsPath && ['--connections', connectionsPath], exportId && ['--export', exportId]]
    .flatMap((words) => words || [])
    .map(shellWord)
    .join(' ');
}

/** Checks a job that moves tables. */
export function parseTablesJob(document: Readonly<Record<string, unknown>>): Job {
  if ('cutover' in document) {
    throw new JobError('cutover is set, and this command does not run cutover jobs. Use `cassferry cutover start`.');
  }
  return parseJob(document);
}

export function parseAnyJob(document: unknown): CutoverJob | Job {
  return isCutoverDocument(document) ? parseCutoverJob(document) : parseJob(document);
}

/** It may be a job file: only its `connections` are read. */
export async function readConnectionsFile(path: string): Promise<NamedConnections> {
  const configs = configsOf(await SettingsFile.read(path));
  if (configs) return configs;
  throw new JobError(`${path} has no top-level \`connections\`. Put the names and their addresses under that key.`);
}

function configsOf(file: SettingsFile): NamedConnections | undefined {
  if (!('connections' in file.content)) return undefined;
  const parseContext = { environment: process.env, folder: dirname(resolve(file.path)) };
  return file.checked(() => new NamedConnections(file.content.connections, parseContext));
}
