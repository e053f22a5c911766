import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ensureLease } from '../../../activities/records/job-lease';
import { FolderStore } from '../../../connectors/staging/folder-store';
import type { WorkflowHarness } from './harness';
import { ROWS_PER_CHUNK, stubSteps } from './stub-steps';

const CONCURRENCY = 24;
const WARNED_EVENTS = 10_240;

/** Runs a job that is too long for one history, and checks that each chunk and part was done once, within bounds. */
export async function expectEachTaskOnce(
  harness: WorkflowHarness,
  type: 'migrate' | 'exportTables',
  size: { readonly tables: number; readonly chunks: number },
): Promise<void> {
  const names = Array.from({ length: size.tables }, (_, index) => `t${index}`);
  const steps = stubSteps(size.chunks);
  const folder = mkdtempSync(join(tmpdir(), 'cassferry-lease-'));
  const store = new FolderStore({ engine: 'folder', name: 'lake', address: folder, folder });
  // The job's lease must pass from each run to the next.
  const holding = (step) => async (connections, input, task) => {
    await ensureLease({ store, jobName: harness.name }, task);
    return step(connections, input, task);
  };
  await harness.worker(
    { ...steps, exportChunk: holding(steps.exportChunk), importPart: holding(steps.importPart) },
    { slots: 64 },
  );
  const job = await harness.start(type, {
    defaults: { read: { concurrency: CONCURRENCY }, write: { concurrency: CONCURRENCY } },
    tables: names.map((name) => ({ from: name, to: `shop.${name}` })),
  });
  await job.throttle(1_000_000);

  const { status, tables } = await job.result().finally(() => rmSync(folder, { recursive: true, force: true }));
  const rows = size.chunks * ROWS_PER_CHUNK;
  const imported = type === 'migrate' && {
    written: rows,
    rejected: 0,
    expired: 0,
    duplicates: 0,
    verify: { missing: 0, extra: 0, different: 0 },
  };
  expect({ status, tables }).toEqual({
    status: 'completed',
    tables: names.map((name) => ({ name, read: rows, ...imported })),
  });
  for (const step of imported ? (['exportChunk', 'importPart'] as const) : (['exportChunk'] as const)) {
    const all = names.flatMap((name) => Array.from({ length: size.chunks }, (_, piece) => `${step} ${name} ${piece}`));
    expect(harness.log.of(step).sort()).toEqual(all.sort());
  }
  expect(harness.log.of('prepareJob')).toHaveLength(1);
  expect(harness.log.of('planExport')).toHaveLength(size.tables);

  const runs = await harness.histories(job);
  expect(runs.length).toBeGreaterThan(1);
  for (const events of runs) {
    expect(events.length).toBeLessThan(WARNED_EVENTS);
    let [pending, mostPending] = [0, 0];
    for (const event of events) {
      if (event.activityTaskScheduledEventAttributes) mostPending = Math.max(mostPending, ++pending);
      if (event.activityTaskCompletedEventAttributes) pending--;
    }
    expect(mostPending).toBeLessThanOrEqual(CONCURRENCY);
    expect(pending).toBe(0);
  }
  const { memo } = await harness.temporal.client.workflow.getHandle(job.workflowId).describe();
  expect(memo).toMatchObject({ rowsPerSecond: 1_000_000, identity: expect.any(String) });
}
