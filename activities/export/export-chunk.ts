import type { ChunkSink } from '../../connectors/source/sink';
import type { ChunkRequest } from '../../connectors/source/source';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { RefusedError } from '../../model/errors/errors';
import { rejectBudget, tooManyRejects } from '../../model/job/job';
import { type Manifest, rowsIn } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { TimeSheet } from '../../model/task/time-sheet';
import type { Epoch, ExportedRows, TableInput } from '../../model/workflow/migration-steps';
import type { Connections } from '../context/connections';
import {
  CHOSEN_MANIFEST,
  type ExportPlan,
  exportPaths,
  type Segment,
  type SegmentRecord,
  writeTimeOf,
} from '../records/export-records';
import { PartWriter } from './part-writer';
import { type TableContext, tableContext } from './table-context';

type ChunkInput = TableInput & Epoch & { readonly chunk: number };

/** Another attempt committed this segment first. */
class SegmentConflict extends Error {}

/** `partTextBytes` makes parts smaller than usual. */
export async function exportChunk(
  connections: Connections,
  input: ChunkInput,
  task: Task,
  partTextBytes?: number,
): Promise<ExportedRows> {
  const context = await tableContext(connections, input);
  for (;;) {
    const segments = await committedSegments(context.folder, input.table.name, context.epoch, input.chunk);
    if (isComplete(segments)) return totals(segments);
    refuseTooManyRejects(input, segments);
    try {
      await continueChunk(context, input, segments, task, partTextBytes);
    } catch (error) {
      if (!(error instanceof SegmentConflict)) throw error;
    }
  }
}

export async function committedSegments(
  folder: ExportFolder,
  table: string,
  epoch: number,
  chunk: number,
): Promise<SegmentRecord[]> {
  const segments: SegmentRecord[] = [];
  while (!isComplete(segments)) {
    const segment = await folder.read<SegmentRecord>(exportPaths(table, epoch).segment(chunk, segments.length));
    if (!segment) break;
    segments.push(segment);
  }
  return segments;
}

export function isComplete(segments: readonly SegmentRecord[]): boolean {
  return segments.length > 0 && segments.at(-1)?.next === undefined;
}

function totals(segments: readonly Segment[]): ExportedRows {
  return {
    rows: rowsIn(segments.flatMap(({ parts }) => parts)),
    rejected: rowsIn(segments.flatMap(({ rejects }) => rejects)),
  };
}

/** A percentage limit can be checked only when the whole table is exported. */
function refuseTooManyRejects({ job, table }: ChunkInput, segments: readonly Segment[]): void {
  const { rejected } = totals(segments);
  if (typeof table.maxRejects !== 'string' && rejected > rejectBudget(table, 0))
    throw new RefusedError(tooManyRejects(job, table, rejected));
}

async function continueChunk(
  context: TableContext,
  input: ChunkInput,
  segments: SegmentRecord[],
  task: Task,
  partTextBytes?: number,
): Promise<void> {
  const { folder, source, snapshot, epoch } = context;
  const { table: spec, chunk: index } = input;
  const paths = exportPaths(spec.name, epoch);
  const plan = await folder.requireCached<ExportPlan>(paths.plan);
  const { table } = plan;
  const resumeAt = segments.at(-1)?.next;
  const request = { jobName: input.job.name, spec, table, snapshot, chunk: plan.chunks[index], index, resumeAt };
  const attempt = crypto.randomUUID();
  const time = new TimeSheet();
  let startedAt = Date.now();
  time.switchTo('source');

  const fingerprint = snapshot && (await source.snapshots?.fingerprint?.(request, task));
  const unchanged =
    fingerprint !== undefined &&
    segments.length === 0 &&
    (await unchangedSegment(context, request, plan.shape, fingerprint));
  if (unchanged) return void (await folder.commit(paths.segment(index, 0), unchanged));

  const commit = async (segment: Segment, next?: unknown): Promise<void> => {
    const record = { ...segment, attempt, next, fingerprint, startedAt, endedAt: Date.now(), spent: time.take() };
    const stored = await folder.commit<SegmentRecord>(paths.segment(index, segments.length), record);
    await removeIfUnused(folder, segment, stored.attempt === attempt);
    if (stored.attempt !== attempt) throw new SegmentConflict();
    segments.push(stored);
    startedAt = Date.now();
    time.take();
    if (next !== undefined) refuseTooManyRejects(input, segments);
  };
  const writeTime = BigInt(writeTimeOf(spec, context.readTime));
  const rowsBefore = totals(segments).rows;
  const options = { folder, spec, table, chunk: index, rowsBefore, writeTime, commit, time, partTextBytes };
  const writer = new PartWriter(options, task);
  try {
    await time.during('held', () => task.pace(0));
    await source.read(request, timed(writer, time), task);
    time.switchTo('worker');
    await commit(await writer.finishSegment());
  } finally {
    await writer.close();
  }
}

/** Counts time spent in the sink as the worker's, and not as waiting for the source. */
function timed(sink: PartWriter, time: TimeSheet): ChunkSink {
  return {
    warn: (sentence, rows) => sink.warn(sentence, rows),
    writeCsv: (bytes) => time.during('worker', () => sink.writeCsv(bytes)),
    writeRows: (rows) => time.during('worker', () => sink.writeRows(rows)),
    writeQuery: (session, sql) => time.during('worker', () => sink.writeQuery(session, sql)),
    reject: (row) => time.during('worker', () => sink.reject(row)),
    checkpoint: (position) => time.during('worker', () => sink.checkpoint(position)),
  };
}

/** The same chunk under an earlier snapshot, if its rows have not changed since. */
async function unchangedSegment(
  { folder, epoch }: TableContext,
  { spec, index }: ChunkRequest<unknown, unknown>,
  shape: string,
  fingerprint: string,
): Promise<SegmentRecord | undefined> {
  for (let earlier = epoch - 1; earlier >= 0; earlier--) {
    const paths = exportPaths(spec.name, earlier);
    const segment = await folder.read<SegmentRecord>(paths.segment(index, 0));
    if (segment?.fingerprint !== fingerprint || segment.next !== undefined) continue;
    const [then, now] = await Promise.all(
      [paths.plan, exportPaths(spec.name, epoch).plan].map((path) => folder.requireCached<ExportPlan>(path)),
    );
    if (then?.shape === shape && JSON.stringify(then.chunks[index]) === JSON.stringify(now?.chunks[index]))
      return segment;
  }
  return undefined;
}

/** A late attempt can commit a segment of an abandoned snapshot after the cleanup, so it checks the manifest itself. */
async function removeIfUnused(folder: ExportFolder, { parts, rejects }: Segment, isCommitted: boolean): Promise<void> {
  const manifest = await folder.read<Manifest>(CHOSEN_MANIFEST);
  if (isCommitted && !manifest) return;
  const used = new Set(manifest?.tables.flatMap((table) => [...table.parts, ...table.rejects]).map(({ path }) => path));
  await folder.remove([...parts, ...rejects].map(({ path }) => path).filter((path) => !used.has(path)));
}
