/** The first rows that failed a cutover's check. Temporal holds no keys, so the command reads them from staging. */
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { type DifferingKeys, keysPath, type RowDifference } from '../../../model/cutover/differences';
import type { CutoverJob } from '../../../model/cutover/job';
import type { CliContext } from '../core/context';
import type { ConnectionFlags } from '../core/options';
import type { JobFile } from '../job-file/job-file';
import { indented, shortened, table } from '../terminal/text';

interface JobFiles extends ConnectionFlags {
  readonly path: string;
}

const rememberedAt = ({ stateFolder }: CliContext, name: string): string =>
  join(stateFolder, 'cutovers', `${name}.json`);

/** Later commands in this folder are given only the cutover's name, and reading a bucket needs its connection. */
export async function rememberJobFiles(
  context: CliContext,
  name: string,
  { path, connections }: JobFiles,
): Promise<void> {
  const file = rememberedAt(context, name);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, JSON.stringify({ path: resolve(path), connections: connections && resolve(connections) }));
}

export async function differingKeyLines(
  context: CliContext,
  { job, nameOrFile = job }: { readonly job: string; readonly nameOrFile?: string },
  keys: DifferingKeys | undefined,
): Promise<string[]> {
  if (!keys) return [];
  try {
    const files: JobFiles | undefined = nameOrFile === job ? undefined : { path: nameOrFile };
    const isLocal = isAbsolute(keys.location);
    return linesOf(await (isLocal ? readJson(keys.location) : readInBucket(context, job, files, keys)));
  } catch {
    return [`The first rows that differed are in ${keys.location}, which cannot be read from here.`];
  }
}

/** The rows that the new key cannot hold, by the job's latest analysis. */
export async function lostKeyLines(context: CliContext, file: JobFile<CutoverJob>): Promise<string[]> {
  const { latestAnalysis } =
    require('../../../activities/analyze/records') as typeof import('../../../activities/analyze/records');
  const analysis = await latestAnalysis(await context.connections(file).staging(file.job), file.job.name);
  const { collisions = [], nullKeys = [] } =
    analysis?.tables[0]?.keys.find(({ kind }) => kind === 'job')?.examples ?? {};
  const rows = [
    ...collisions.map((key) => ['collision at', keyText(key)]),
    ...nullKeys.map((key) => ['null key in', keyText(key)]),
  ];
  return indented(table(rows));
}

async function readInBucket(
  context: CliContext,
  name: string,
  given: JobFiles | undefined,
  { exportId }: DifferingKeys,
): Promise<RowDifference[]> {
  const { recordsOf } =
    require('../../../activities/cutover/records') as typeof import('../../../activities/cutover/records');
  const { path, connections } = given ?? (await readJson<JobFiles>(rememberedAt(context, name)));
  const file = await context.anyJob(path, { connections });
  return (await recordsOf(context.connections(file), file.job)).require(keysPath(exportId));
}

async function readJson<T>(path: string): Promise<T> {
  return JSON.parse(await readFile(path, 'utf8'));
}

function linesOf(rows: readonly RowDifference[]): string[] {
  const cells = rows.map((row) => [
    row.kind,
    keyText(row.key),
    row.columns.length > 0 ? `in ${row.columns.join(', ')}` : '',
  ]);
  return rows.length > 0 ? ['The first rows that differed:', ...indented(table(cells))] : [];
}

function keyText(key: RowDifference['key']): string {
  return Object.entries(key)
    .map(([column, value]) => `${column}=${shortened(value, 60)}`)
    .join(', ');
}
