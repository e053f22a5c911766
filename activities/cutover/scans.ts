import { evenRange } from '../../connectors/cassandra/cluster/ring';
import { estimateTable } from '../../connectors/cassandra/source/estimate';
import { splitRing } from '../../connectors/cassandra/source/split';
import { pathSegment } from '../../connectors/staging/store';
import { RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { CutoverInput, CutoverSteps, RangeInput } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';
import { withControl } from './context';
import type { MapProgress } from './control/build-map';
import type { Fingerprint } from './control/fingerprint';
import { recordsOf } from './records';

type WatchInput = RangeInput & { readonly watchId: string };

/** A checkpoint is a number, which holds a token's upper 52 bits. */
const LOST_BITS = 12n;

export function divideOldTable(
  connections: Connections,
  { job }: CutoverInput,
  task: Task,
): Promise<{ ranges: number }> {
  return withControl(connections, job, async (control, cluster) => {
    const { from } = (await control.record()).definition;
    const estimate = await estimateTable(cluster, from, job.table.read?.consistency, task);
    return { ranges: splitRing(job.table, estimate, cluster.nodes.length).chunks.length };
  });
}

export function fillMap(connections: Connections, input: RangeInput, task: Task): Promise<{ rows: number }> {
  const whole = evenRange(input.range, input.ranges);
  const resumed = task.checkpoint === undefined ? whole.start : BigInt(task.checkpoint) << LOST_BITS;
  const range = { start: resumed > whole.start ? resumed : whole.start, end: whole.end };
  const pace = pacer(task);
  const onPage = ({ rows, resumeAfter }: MapProgress): Promise<void> => {
    task.advance({ checkpoint: Number(resumeAfter >> LOST_BITS) });
    return pace(rows);
  };
  return withControl(connections, input.job, async (control) => {
    const { rows } = await control.buildMap(range, onPage, task);
    return { rows };
  });
}

export async function replayDeletes(connections: Connections, { job }: CutoverInput, task: Task): Promise<void> {
  await withControl(connections, job, async (control) => {
    await task.waitFor(control.replayJournal());
    await task.waitFor(control.reconcile(task));
  });
}

export async function takeFingerprint(
  connections: Connections,
  input: WatchInput,
  task: Task,
): Promise<{ newest: number }> {
  const records = await recordsOf(connections, input.job);
  const { newest } = await records.once(fingerprintPath(input), () =>
    withControl(connections, input.job, (control) =>
      control.fingerprint(evenRange(input.range, input.ranges), pacer(task), task),
    ),
  );
  return { newest: Number(BigInt(newest) / 1000n) };
}

export async function compareFingerprint(
  connections: Connections,
  input: Parameters<CutoverSteps['compareFingerprint']>[0],
  task: Task,
): ReturnType<CutoverSteps['compareFingerprint']> {
  const records = await recordsOf(connections, input.job);
  const before = await records.read<Fingerprint>(fingerprintPath(input));
  if (!before) {
    throw new RefusedError(
      `${records.locate(fingerprintPath(input))} is missing. Restore it, or remove ${records.locate('evidence/')} ` +
        'to take new fingerprints and soak again.',
    );
  }
  const consistency = input.readsAll ? 'ALL' : undefined;
  return withControl(connections, input.job, async (control) => {
    const change = await control.changeSince(
      evenRange(input.range, input.ranges),
      before,
      pacer(task),
      task,
      consistency,
    );
    return { stray: change === 'none' ? undefined : change, endedAt: (await control.record()).readAt };
  });
}

function fingerprintPath({ watchId, range }: WatchInput): string {
  return `fingerprints/${pathSegment(watchId)}/${range}.json`;
}

/** Returns a function that reports the number of rows read so far, and limits the scan to the job's rate. */
function pacer(task: Task): (rows: number) => Promise<void> {
  let paced = 0;
  return (rows) => {
    const fresh = rows - paced;
    paced = rows;
    task.advance({ rows });
    return task.pace(fresh);
  };
}
