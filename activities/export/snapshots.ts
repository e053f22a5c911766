import { setTimeout as sleep } from 'node:timers/promises';
import type { HeldSnapshot } from '../../connectors/source/source';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { tableSpec } from '../../model/job/job';
import type { Task } from '../../model/task/task';
import type { Epoch, ExportRef } from '../../model/workflow/migration-steps';
import { checkExportClocks } from '../context/clock-skew';
import { type Connections, folderOf } from '../context/connections';
import {
  CHOSEN_MANIFEST,
  EPOCHS,
  EXPORT_RECORD,
  type ExportRecord,
  type SnapshotRecord,
  snapshotPath,
  wantsSnapshot,
} from '../records/export-records';
import { otherSourceRefusal, sourceChange } from './source-identity';

const POLL_MS = 2000;

export async function openSnapshot(connections: Connections, input: ExportRef, task: Task): Promise<Epoch> {
  const folder = await folderOf(connections, input);
  const { job, tables, source, migrates } = await folder.require<ExportRecord>(EXPORT_RECORD);
  const specs = tables.map((table) => tableSpec(job, table)).filter(wantsSnapshot);
  const { snapshots } = await connections.source(input.job);
  const latest = (await folder.numberedFolders(EPOCHS)).at(-1) ?? -1;
  const current = latest < 0 ? undefined : await folder.read<SnapshotRecord>(snapshotPath(latest));
  if (current && (!current.snapshot || (await snapshots?.isAlive(current.snapshot)))) return { epoch: latest };

  const change = await sourceChange(connections, job, source, { anyAddress: true });
  if (change) throw otherSourceRefusal(input.exportId, change);
  // This worker's clock, or the source's, is about to set the rows' write time.
  await checkExportClocks(connections, job, migrates);

  // A folder without its record was left by a worker that crashed.
  const epoch = current || latest < 0 ? latest + 1 : latest;
  const held = specs.length > 0 && snapshots ? await task.waitFor(snapshots.take(specs)) : undefined;
  const snapshot = held && { id: held.id, time: held.time };
  const time = held?.time ?? `${Date.now()}000`;
  let stored: SnapshotRecord | undefined;
  try {
    stored = await folder.commit<SnapshotRecord>(snapshotPath(epoch), { snapshot, time });
  } finally {
    if (held && stored?.snapshot?.id === held.id) void holdWhileNeeded(held, folder, epoch, task);
    else await held?.release();
  }
  return { epoch };
}

/**
 * The worker's process holds the snapshot, since an activity would end with its workflow's run. It is released early,
 * because an open snapshot keeps the source from removing old row versions.
 */
async function holdWhileNeeded(held: HeldSnapshot, folder: ExportFolder, epoch: number, task: Task): Promise<void> {
  const isNeeded = async (): Promise<boolean> =>
    !(await folder.exists(CHOSEN_MANIFEST)) &&
    !(await folder.exists(snapshotPath(epoch + 1))) &&
    (await folder.exists(EXPORT_RECORD)) &&
    (await task.jobIsRunning());
  // The snapshot is kept during an outage of staging or Temporal, for up to ten minutes.
  for (let failures = 0; failures < 600_000 / POLL_MS; ) {
    await sleep(POLL_MS, undefined, { ref: false });
    const needed = await isNeeded().catch(() => undefined);
    if (needed === false) break;
    failures = needed ? 0 : failures + 1;
  }
  await held.release().catch(() => {});
}
