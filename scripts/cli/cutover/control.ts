/** The commands that look at a cutover or steer it. Another process usually hosts its worker. */
import { hostname, userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@temporalio/client';
import { CutoverHandle, JobHandle, type LiveCutover, type LiveProgress } from '../../../client';
import { hasReached, type Phase } from '../../../model/cutover/phases';
import { checkRollbackTarget, noteOf } from '../../../model/cutover/requests';
import type { CutoverStatus } from '../../../model/cutover/status';
import { JobError, RefusedError } from '../../../model/errors/errors';
import { type TemporalService, workflowUrl } from '../../../workers/temporal-service';
import { withWorkflowWorker } from '../../../workers/workflow-worker';
import type { Outcome } from '../core/command';
import type { CliContext } from '../core/context';
import { locateJob } from '../jobs/job-control';
import { hasWorker, noWorkerAdvice } from '../jobs/worker-presence';
import { progressLine } from '../terminal/progress-line';
import { differingKeyLines } from './differing-keys';
import { cutoverOutcome, statusLogger, warningLines } from './lines';

/** A healthy writer sees a new phase within 2 s, and a small table is scanned in less. */
const SETTLING_MS = 4000;
const POLL_MS = 200;
const STATUS_MS = 8000;

export interface FoundCutover {
  readonly cutover: CutoverHandle;
  readonly temporal: TemporalService;
}

export async function findCutover(session: CliContext, nameOrFile: string): Promise<FoundCutover> {
  const { job, temporal } = await locateJob(session, nameOrFile, ['cutover']);
  // Temporal records the client's identity with each request, and the default one names no user.
  const client = new Client({
    connection: temporal.client.connection,
    namespace: temporal.namespace,
    identity: operator(),
  });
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

export const isOpen = ({ status }: LiveCutover): boolean => status === 'running' || status === 'paused';

export async function showCutover(session: CliContext, nameOrFile: string): Promise<Outcome> {
  const { cutover, temporal } = await findCutover(session, nameOrFile);
  const { job } = cutover;
  const before = await cutover.status();
  const keysOf = (status: LiveCutover): Promise<string[]> =>
    differingKeyLines(session, { job: job.name, nameOrFile }, status.differingKeys);
  if (!isOpen(before)) return cutoverOutcome(before, { keys: await keysOf(before) });
  if (!(await hasWorker(temporal, job))) {
    // Who is behind is news only while something looks at the leases.
    const interrupted = { ...before, writers: [], hasWorker: false, next: noWorkerAdvice(temporal, job) };
    return cutoverOutcome(interrupted, { keys: await keysOf(before) });
  }
  const look = (): Promise<LiveProgress | undefined> =>
    Promise.race([cutover.recheck().then(() => job.progress()), sleep(STATUS_MS, undefined, { ref: false })]);
  // The gates are in the memo, so a worker that does not answer costs only the step.
  const progress = await withWorkflowWorker(temporal, job.taskQueue, look).catch(() => undefined);
  const status = await cutover.status();
  const url = workflowUrl(temporal, job.workflowId);
  const facts = [
    ['step', progress ? progressLine(progress) : 'not known: the worker is busy, so this is what it last saw'],
    ...(progress?.retrying ?? []).map((problem) => ['retrying', problem]),
    ['events', url],
  ];
  const outcome = cutoverOutcome(status, { facts, keys: await keysOf(status) });
  return { ...outcome, json: { ...status, step: progress?.step, tables: progress?.tables, url } };
}

export interface RequestFlags {
  readonly reason?: string | undefined;
}

export async function approve(
  session: CliContext,
  name: string,
  phase: Phase,
  drop: string | undefined,
  flags: RequestFlags = {},
): Promise<Outcome> {
  if (phase === 'old-only')
    throw new JobError('old-only takes no approval. `cassferry cutover rollback` leads back to it.');
  if (phase !== 'retired' && drop !== undefined) throw new JobError('--drop goes with retired only. Leave it out.');
  const note = noteOf(flags);
  const found = await findCutover(session, name);
  const before = await found.cutover.status();
  // A script that is run again finds its work done.
  const isPast = phase !== 'retired' && before.phase !== null && hasReached(before.phase, phase);
  if (isPast || before.status === 'completed') return cutoverOutcome(before);
  // These two cannot be taken back, and the check that comes first leaves time to stop them.
  if (hasReached(phase, 'new-only')) warningLines(before).forEach(session.note);
  let status = await carryOut(session, found, (cutover) => cutover.approve(phase, drop, note)).catch(
    async (error: unknown) => {
      if (!(error instanceof RefusedError)) throw error;
      const { job, request, differingKeys } = await found.cutover.status();
      // The next verification may have passed already.
      const isOwn = request?.reason === error.message;
      const keys = await differingKeyLines(
        session,
        { job, nameOrFile: name },
        isOwn ? request.differingKeys : differingKeys,
      );
      throw new RefusedError([error.message, ...keys].join('\n'));
    },
  );
  // What a script does next should meet the watch on the old table, where that can begin at once.
  const until = Date.now() + SETTLING_MS;
  while (status.phase === 'new-only' && status.soakEndsAt === undefined && Date.now() < until) {
    await sleep(POLL_MS);
    status = await found.cutover.status();
  }
  return cutoverOutcome(status);
}

export async function confirm(session: CliContext, name: string, phase: Phase, flags: RequestFlags): Promise<Outcome> {
  const note = noteOf(flags);
  const found = await findCutover(session, name);
  return cutoverOutcome(await carryOut(session, found, (cutover) => cutover.confirm(phase, note)));
}

export async function rollBack(
  session: CliContext,
  name: string,
  phase: Phase | undefined,
  flags: RequestFlags,
): Promise<Outcome> {
  if (phase) checkRollbackTarget(phase);
  const note = noteOf(flags);
  const found = await findCutover(session, name);
  const before = await found.cutover.status();
  // The workflow would say the same, unless its worker is of a release that ignores the phase.
  if (phase && before.phase && hasReached(phase, before.phase) && before.request?.outcome !== 'pending') {
    session.note(`The cutover ${before.job} is in ${before.phase} already. Nothing was changed.`);
    return cutoverOutcome(before);
  }
  const status = await carryOut(session, found, (cutover) => cutover.rollback(phase, note));
  const entry = status.history?.find(({ id }) => id === status.request?.id);
  if (status.phase === 'old-only' && before.phase !== 'old-only')
    session.note(
      `The return to old-only empties ${entry?.empties ?? 'the new table'}. The next attempt backfills again.`,
    );
  return cutoverOutcome(status);
}

type Send = (cutover: CutoverHandle) => Promise<CutoverStatus>;

/** Sends a request, and waits for its outcome. */
async function carryOut(session: CliContext, { cutover, temporal }: FoundCutover, send: Send): Promise<LiveCutover> {
  const { job } = cutover;
  const before = await cutover.status();
  if (!isOpen(before)) {
    const remedy = before.status === 'completed' ? '' : ' Go on with it by `cassferry cutover start`, and ask again.';
    throw new RefusedError(`The cutover ${job.name} is not running: its status is ${before.status}.${remedy}`);
  }
  const needWorker = async (consequence: string): Promise<void> => {
    if (!(await hasWorker(temporal, job))) throw new RefusedError(`${noWorkerAdvice(temporal, job)} ${consequence}`);
  };
  await needWorker('Nothing was changed.');
  await withWorkflowWorker(temporal, job.taskQueue, () => cutover.recheck());
  const stands = 'The request stands, and `cassferry cutover status` shows its outcome.';
  session.onInterrupt = async () => {
    const error = `Interrupted. ${stands}`;
    return { json: { ...before, error: { message: error } }, lines: [], error };
  };
  const tell = statusLogger(session);
  return cutover.settled(await send(cutover), async (status) => {
    tell(status);
    await needWorker(stands);
  });
}
