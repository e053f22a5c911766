/** The first rows that failed a cutover's check. Temporal holds no keys, so the command reads them from staging. */
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { LiveCutover } from '../../../client';
import { keysPath, type RowDifference } from '../../../model/cutover/differences';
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
export async function rememberJobFiles(context: CliContext, file: JobFile<CutoverJob>): Promise<void> {
  const record = rememberedAt(context, file.job.name);
  const connections = file.connectionsPath && resolve(file.connectionsPath);
  await mkdir(dirname(record), { recursive: true });
  await writeFile(record, JSON.stringify({ path: resolve(file.path), connections }));
}

export async function differingKeyLines(
  context: CliContext,
  { job, differingKeys: keys }: Pick<LiveCutover, 'job' | 'differingKeys'>,
  nameOrFile = job,
): Promise<string[]> {
  if (!keys) return [];
  try {
    if (isAbsolute(keys.location)) return linesOf(await readJson(keys.location));
    const { recordsOf } =
      require('../../../activities/cutover/records') as typeof import('../../../activities/cutover/records');
    const { path, connections }: JobFiles =
      nameOrFile === job ? await readJson<JobFiles>(rememberedAt(context, job)) : { path: nameOrFile };
    const file = await context.anyJob(path, { connections });
    return linesOf(await (await recordsOf(context.connections(file), file.job)).require(keysPath(keys.exportId)));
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
