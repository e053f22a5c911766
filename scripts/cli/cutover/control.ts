/** The commands that show or control a cutover. Another process usually hosts its worker. */
import { hostname, userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@temporalio/client';
import { CutoverHandle, JobHandle, type LiveCutover, type LiveProgress } from '../../../client';
import type { RequestNote } from '../../../model/cutover/history';
import { hasReached, type Phase } from '../../../model/cutover/phases';
import { checkRollbackTarget, noteOf } from '../../../model/cutover/requests';
import type { CutoverStatus } from '../../../model/cutover/status';
import { JobError, RefusedError } from '../../../model/errors/errors';
import { isOpen } from '../../../model/results/results';
import { type TemporalService, workflowUrl } from '../../../workers/temporal-service';
import { withWorkflowWorker } from '../../../workers/workflow-worker';
import type { CliContext } from '../core/context';
import { errorOutcome, type Outcome } from '../core/outcome';
import { locateJob } from '../jobs/job-control';
import { hasWorker, noWorkerAdvice } from '../jobs/worker-presence';
import { progressLine } from '../terminal/progress-line';
import { differingKeyLines } from './differing-keys';
import { cutoverOutcome, statusLogger, warningLines } from './lines';

/** A healthy writer sees a new phase within 2 s, and a small table is scanned in less. */
const WATCH_START_MS = 4000;
const POLL_MS = 200;
const STATUS_MS = 8000;

export interface FoundCutover {
  readonly cutover: CutoverHandle;
  readonly temporal: TemporalService;
}

export async function findCutover(context: CliContext, nameOrFile: string): Promise<FoundCutover> {
  const { job, temporal } = await locateJob(context, nameOrFile, ['cutover']);
  // Temporal records the client's identity with each request, and the default one names no user.
  const { connection } = temporal.client;
  const client = new Client({ connection, namespace: temporal.namespace, identity: operator() });
  return { cutover: new CutoverHandle(client, new JobHandle(client, job)), temporal };
}

function operator(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container's user may have no name.
    return `${process.getuid?.()}@${hostname()}`;
  }
}

export async function showCutover(context: CliContext, nameOrFile: string): Promise<Outcome> {
  const { cutover, temporal } = await findCutover(context, nameOrFile);
  const { job } = cutover;
  const before = await cutover.status();
  const keysOf = (status: LiveCutover): Promise<string[]> => differingKeyLines(context, status, nameOrFile);
  if (!isOpen(before.status)) return cutoverOutcome(before, { keys: await keysOf(before) });
  if (!(await hasWorker(temporal, job))) {
    // The list of writers is current only while a worker polls the leases.
    const interrupted = { ...before, writers: [], hasWorker: false, next: noWorkerAdvice(temporal, job) };
    return cutoverOutcome(interrupted, { keys: await keysOf(before) });
  }
  const poll = (): Promise<LiveProgress | undefined> =>
    Promise.race([cutover.recheck().then(() => job.progress()), sleep(STATUS_MS, undefined, { ref: false })]);
  // The gates are in the memo, so without the worker's answer only the stage is missing.
  const progress = await withWorkflowWorker(temporal, job.taskQueue, poll).catch(() => undefined);
  const status = await cutover.status();
  const url = workflowUrl(temporal, job.workflowId);
  const fields = [
    ['stage', progress ? progressLine(progress) : 'not known: the worker is busy, so this is its last reported status'],
    ...(progress?.retrying ?? []).map((problem) => ['retrying', problem]),
    ['events', url],
  ];
  const outcome = cutoverOutcome(status, { fields, keys: await keysOf(status) });
  return { ...outcome, json: { ...status, step: progress?.step, tables: progress?.tables, url } };
}

export async function approve(
  context: CliContext,
  name: string,
  phase: Phase,
  drop: string | undefined,
  flags: RequestNote = {},
): Promise<Outcome> {
  if (phase === 'old-only')
    throw new JobError('old-only cannot be approved. Use `cassferry cutover rollback` to return to it.');
  if (phase !== 'retired' && drop !== undefined) throw new JobError('--drop goes with retired only. Leave it out.');
  const note = noteOf(flags);
  const found = await findCutover(context, name);
  const before = await found.cutover.status();
  // A script that is run again finds its work done.
  const isPast = phase !== 'retired' && before.phase !== null && hasReached(before.phase, phase);
  if (isPast || before.status === 'completed') return cutoverOutcome(before);
  // These two phases cannot be undone, and the check before them leaves time to react to a warning.
  if (hasReached(phase, 'new-only')) warningLines(before).forEach(context.note);
  const addKeys = async (error: unknown): Promise<never> => {
    if (!(error instanceof RefusedError)) throw error;
    const now = await found.cutover.status();
    // The next verification may have passed already.
    const { differingKeys } = now.request?.reason === error.message ? now.request : now;
    const keys = await differingKeyLines(context, { job: now.job, differingKeys }, name);
    throw new RefusedError([error.message, ...keys].join('\n'));
  };
  let status = await sendRequest(context, found, (cutover) => cutover.approve(phase, drop, note)).catch(addKeys);
  // Waits briefly for the watch on the old table to start, so that it sees what a script does next.
  const until = Date.now() + WATCH_START_MS;
  while (status.phase === 'new-only' && status.soakEndsAt === undefined && Date.now() < until) {
    await sleep(POLL_MS);
    status = await found.cutover.status();
  }
  return cutoverOutcome(status);
}

export async function confirm(context: CliContext, name: string, phase: Phase, flags: RequestNote): Promise<Outcome> {
  const note = noteOf(flags);
  const found = await findCutover(context, name);
  return cutoverOutcome(await sendRequest(context, found, (cutover) => cutover.confirm(phase, note)));
}

export async function rollBack(
  context: CliContext,
  name: string,
  phase: Phase | undefined,
  flags: RequestNote,
): Promise<Outcome> {
  if (phase) checkRollbackTarget(phase);
  const note = noteOf(flags);
  const found = await findCutover(context, name);
  const before = await found.cutover.status();
  // The workflow would say the same, unless its worker is of a release that ignores the phase.
  if (phase && before.phase && hasReached(phase, before.phase) && before.request?.outcome !== 'pending') {
    context.note(`The cutover ${before.job} is in ${before.phase} already. Nothing was changed.`);
    return cutoverOutcome(before);
  }
  const status = await sendRequest(context, found, (cutover) => cutover.rollback(phase, note));
  const entry = status.history?.find(({ id }) => id === status.request?.id);
  if (status.phase === 'old-only' && before.phase !== 'old-only')
    context.note(
      `The rollback to old-only empties ${entry?.empties ?? 'the new table'}. The next attempt backfills again.`,
    );
  return cutoverOutcome(status);
}

type Send = (cutover: CutoverHandle) => Promise<CutoverStatus>;

/** Sends a request, and waits for its outcome. */
async function sendRequest(context: CliContext, { cutover, temporal }: FoundCutover, send: Send): Promise<LiveCutover> {
  const { job } = cutover;
  const before = await cutover.status();
  if (!isOpen(before.status)) {
    const remedy = before.status === 'completed' ? '' : ' Continue it with `cassferry cutover start`, and try again.';
    throw new RefusedError(`The cutover ${job.name} is not running: its status is ${before.status}.${remedy}`);
  }
  const needWorker = async (consequence: string): Promise<void> => {
    if (!(await hasWorker(temporal, job))) throw new RefusedError(`${noWorkerAdvice(temporal, job)} ${consequence}`);
  };
  await needWorker('Nothing was changed.');
  await withWorkflowWorker(temporal, job.taskQueue, () => cutover.recheck());
  const stillPending = 'The request is still pending, and `cassferry cutover status` shows its outcome.';
  context.onInterrupt = async () => errorOutcome(before, `Interrupted. ${stillPending}`);
  const logStatus = statusLogger(context);
  return cutover.settled(await send(cutover), async (status) => {
    logStatus(status);
    await needWorker(stillPending);
  });
}
