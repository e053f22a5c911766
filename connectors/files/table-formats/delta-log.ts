/** Delta Lake's transaction log: the last checkpoint, and then each commit's added and removed files. */
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { unescape as percentDecoded } from 'node:querystring';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { isOwnError } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import { withDuckDb } from '../../duckdb/session';
import type { Store } from '../../staging/store';
import { folderValues } from '../inputs/folder-columns';
import { type ManagedFolder, unreadableTable } from './managed-folders';

const fileSchema = z.object({
  path: z.string(),
  partitionValues: z.record(z.string(), z.string().nullable()).nullish(),
  deletionVector: z.unknown().optional(),
});
const actionSchema = z.object({
  add: fileSchema.nullish(),
  remove: fileSchema.nullish(),
  protocol: z.object({ minReaderVersion: z.number(), readerFeatures: z.array(z.string()).nullish() }).nullish(),
  metaData: z.object({ configuration: z.record(z.string(), z.string().nullable()).nullish() }).nullish(),
});
type Action = z.infer<typeof actionSchema>;

/** Features that do not affect how a file is read, or whose use is checked separately. */
const KNOWN_FEATURES = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'vacuumProtocolCheck',
  'variantType',
];
const LOG_FILE = /^(\d{20})\.(?:json|(checkpoint)(?:\.\d{10}\.(\d{10}))?\.parquet)$/;

export interface DeltaSnapshot {
  readonly version: number;
  /** Relative to the connection. */
  readonly paths: ReadonlySet<string>;
}

/** The files of the table's latest version. Throws if reading just those files would not give the table's rows. */
export async function readDeltaLog(store: Store, folder: ManagedFolder, task: Task): Promise<DeltaSnapshot> {
  const refuse = (problem: string): never => {
    throw unreadableTable(folder, problem);
  };
  const { version, checkpoint, commits } = await logFiles(store, folder);
  const live = new Map<string, z.infer<typeof fileSchema>>();
  let { protocol, metaData }: Action = {};
  try {
    for (const path of [...checkpoint, ...commits]) {
      const added: typeof live = new Map();
      for await (const line of path.endsWith('.json')
        ? linesOf(store, path, task)
        : checkpointLines(store, path, task)) {
        const action = actionSchema.parse(JSON.parse(line.trim() || '{}'));
        // A commit that gives a file a deletion vector removes and adds it, in either order.
        if (action.add) added.set(action.add.path, action.add);
        if (action.remove) live.delete(action.remove.path);
        protocol = action.protocol ?? protocol;
        metaData = action.metaData ?? metaData;
      }
      for (const [name, file] of added) live.set(name, file);
    }
  } catch (error) {
    task.signal.throwIfAborted();
    if (isOwnError(error)) throw error;
    refuse('whose log cannot be read');
  }

  const unknown = protocol?.readerFeatures?.find((feature) => !KNOWN_FEATURES.includes(feature));
  if (!protocol || protocol.minReaderVersion > 3 || unknown)
    refuse(`which needs ${unknown ? `the feature ${unknown}` : 'a protocol'} that cassferry does not read`);
  if ((metaData?.configuration?.['delta.columnMapping.mode'] ?? 'none') !== 'none')
    refuse('which uses column mapping, so its files have different column names');
  const paths = [...live.values()].map(({ path: uri, partitionValues, deletionVector }) => {
    if (deletionVector) refuse('whose deletion vectors mark rows within its files as deleted');
    if (/^(\/|[a-z][a-z\d+.-]*:\/)|(^|\/)\.\.\//i.test(uri)) refuse('whose log names files outside that folder');
    const path = percentDecoded(uri);
    const inFolders = folderValues(path);
    if (Object.entries(partitionValues ?? {}).some(([name, value]) => value && inFolders.get(name) !== value))
      refuse("whose partition values are not in its folders' names");
    return folder.root + path;
  });
  return { version, paths: new Set(paths) };
}

async function logFiles(
  store: Store,
  folder: ManagedFolder,
): Promise<{ version: number; checkpoint: string[]; commits: string[] }> {
  const log = `${folder.root}${folder.format.log}/`;
  const commits = new Map<number, string>();
  const checkpoints = new Map<string, { version: number; parts: number; paths: string[] }>();
  let version = -1;
  for await (const { path } of store.list(log)) {
    const [, digits, isCheckpoint, parts = '1'] = LOG_FILE.exec(path.slice(log.length)) ?? [];
    if (digits === undefined) continue;
    version = Math.max(version, Number(digits));
    if (isCheckpoint) {
      const paths = [...(checkpoints.get(digits + parts)?.paths ?? []), path];
      checkpoints.set(digits + parts, { version: Number(digits), parts: Number(parts), paths });
    } else commits.set(Number(digits), path);
  }
  const whole = [...checkpoints.values()].filter(({ parts, paths }) => paths.length === parts);
  const [last] = whole.sort((a, b) => b.version - a.version);
  const later: string[] = [];
  for (let next = (last?.version ?? -1) + 1; next <= Math.max(version, 0); next++) {
    const commit = commits.get(next);
    if (commit === undefined) throw unreadableTable(folder, `whose log lacks version ${next}`);
    later.push(commit);
  }
  return { version, checkpoint: last?.paths ?? [], commits: later };
}

function linesOf(store: Store, path: string, task: Task): AsyncIterable<string> {
  return createInterface({ input: Readable.from(store.stream(path, undefined, task)) });
}

/** A checkpoint's actions, as a commit would write them. */
async function* checkpointLines(store: Store, path: string, task: Task): AsyncIterable<string> {
  const localFile = join(task.scratch(), `${crypto.randomUUID()}.parquet`);
  await pipeline(store.stream(path, undefined, task), createWriteStream(localFile));
  // A file's statistics are most of the checkpoint's bytes.
  const added = `json_merge_patch(to_json(actions), '{"add": {"stats": null, "stats_parsed": null}}')`;
  const action = `CASE WHEN add IS NULL THEN to_json(actions) ELSE ${added} END`;
  const sql = `SELECT ${action} FROM read_parquet(${quoteText(localFile)}) actions WHERE remove IS NULL`;
  for (const [line] of await withDuckDb(task, (session) => session.rows(sql))) yield String(line);
}
