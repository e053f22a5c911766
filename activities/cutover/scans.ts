import { evenRange } from '../../connectors/cassandra/cluster/ring';
import { estimateTable } from '../../connectors/cassandra/source/estimate';
import { splitRing } from '../../connectors/cassandra/source/split';
import { pathSegment } from '../../connectors/staging/store';
import { RefusedError } from '../../model/errors/errors';
import { type CutoverStep, withControl } from './context';
import type { Fingerprint } from './control/fingerprint';
import { recordsOf } from './records';

export const divideOldTable: CutoverStep<'divideOldTable'> = (connections, { job }, task) =>
  withControl(connections, job, async (control, cluster) => {
    const { from } = (await control.record()).definition;
    const estimate = await estimateTable(cluster, from, job.table.read?.consistency, task);
    return { ranges: splitRing(job.table, estimate, cluster.nodes.length).chunks.length };
  });

export const fillMap: CutoverStep<'fillMap'> = (connections, { job, range, ranges }, task) =>
  withControl(connections, job, (control) => control.buildMap(evenRange(range, ranges), task));

export const replayDeletes: CutoverStep<'replayDeletes'> = (connections, { job }, task) =>
  withControl(connections, job, async (control) => {
    await task.waitFor(control.replayJournal());
    await task.waitFor(control.reconcile(task));
  });

export const takeFingerprint: CutoverStep<'takeFingerprint'> = async (connections, input, task) => {
  const { job, range, ranges } = input;
  const records = await recordsOf(connections, job);
  const { newest } = await records.once(fingerprintPath(input), () =>
    withControl(connections, job, (control) => control.fingerprint(evenRange(range, ranges), task)),
  );
  return { newest: Number(BigInt(newest) / 1000n) };
};

export const compareFingerprint: CutoverStep<'compareFingerprint'> = async (connections, input, task) => {
  const { job, range, ranges, readsAll } = input;
  const records = await recordsOf(connections, job);
  const before = await records.read<Fingerprint>(fingerprintPath(input));
  if (!before) {
    throw new RefusedError(
      `${records.locate(fingerprintPath(input))} is missing. Restore it, or remove ${records.locate('evidence/')} ` +
        'to take new fingerprints and soak again.',
    );
  }
  return withControl(connections, job, async (control) => {
    const change = await control.changeSince(evenRange(range, ranges), before, task, readsAll ? 'ALL' : undefined);
    return { stray: change === 'none' ? undefined : change, endedAt: (await control.record()).readAt };
  });
};

function fingerprintPath({ watchId, range }: { readonly watchId: string; readonly range: number }): string {
  return `fingerprints/${pathSegment(watchId)}/${range}.json`;
}
