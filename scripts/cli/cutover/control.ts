/** The commands that look at a cutover or steer it. Another process usually hosts its worker. */
import { setTimeout as sleep } from 'node:timers/promises';
import { CutoverHandle, type LiveCutover, type LiveProgress } from '../../../client';
import { hasReached, type Phase } from '../../../model/cutover/phases';
import type { CutoverStatus } from '../../../model/cutover/status';
import { JobError, RefusedError } from '../../../model/errors';
import { type TemporalService, workflowUrl } from '../../../workers/temporal-service';
import { withWorkflowWorker } from '../../../workers/workflow-worker';
import type { Outcome } from '../command';
import { locateJob } from '../job-control';
import { stepLine } from '../progress-line';
import type { Session } from '../session';
import { hasWorker, noWorkerAdvice } from '../worker-presence';
import { cutoverOutcome, narrator } from './lines';

/** A healthy writer sees a new phase within 2 s, and a small table is scanned in less. */
const SETTLING_MS = 4000;
const POLL_MS = 200;

export interface FoundCutover {
  readonly cutover: CutoverHandle;
  readonly temporal: TemporalService;
}

export async function findCutover(session: Session, nameOrFile: string): Promise<FoundCutover> {
  const { job, temporal } = await locateJob(session, nameOrFile, ['cutover']);
  return { cutover: new CutoverHandle(temporal.client, job), temporal };
}

export const isOpen = ({ status }: LiveCutover): boolean => status === 'running' || status === 'paused';

export async function showCutover(session: Session, nameOrFile: string): Promise<Outcome> {
  const { cutover, temporal } = await findCutover(session, nameOrFile);
  const { job } = cutover;
  const before = await cutover.status();
  if (!isOpen(before)) return cutoverOutcome(before);
  if (!(await hasWorker(temporal, job))) return cutoverOutcome(before, [['waiting', noWorkerAdvice(temporal, job)]]);
  const look = (): Promise<LiveProgress> => cutover.recheck().then(() => job.progress());
  // The gates are in the memo, so a worker that does not answer costs only the step.
  const progress = await withWorkflowWorker(temporal, job.taskQueue, look).catch(() => undefined);
  const status = await cutover.status();
  const url = workflowUrl(temporal, job.workflowId);
  const facts = [
    ['step', progress && stepLine(progress)],
    ...(progress?.retrying ?? []).map((problem) => ['retrying', problem]),
    ['history', url],
  ];
  return { ...cutoverOutcome(status, facts), json: { ...status, step: progress?.step, tables: progress?.tables, url } };
}

export async function approve(
  session: Session,
  name: string,
  phase: Phase,
  drop: string | undefined,
): Promise<Outcome> {
  if (phase === 'old-only')
    throw new JobError('old-only takes no approval. `cassferry cutover rollback` leads back to it.');
  if (phase !== 'retired' && drop !== undefined) throw new JobError('--drop goes with retired only. Leave it out.');
  const found = await findCutover(session, name);
  const before = await found.cutover.status();
  // A script that is run again finds its work done.
  const isPast = phase !== 'retired' && before.phase !== null && hasReached(before.phase, phase);
  if (isPast || before.status === 'completed') return cutoverOutcome(before);
  let status = await carryOut(session, found, (cutover) => cutover.approve(phase, drop));
  // What a script does next should meet the watch on the old table, where that can begin at once.
  const until = Date.now() + SETTLING_MS;
  while (status.phase === 'new-only' && status.soakEndsAt === undefined && Date.now() < until) {
    await sleep(POLL_MS);
    status = await found.cutover.status();
  }
  return cutoverOutcome(status);
}

type Send = (cutover: CutoverHandle) => Promise<CutoverStatus>;

export async function request(session: Session, name: string, send: Send): Promise<Outcome> {
  return cutoverOutcome(await carryOut(session, await findCutover(session, name), send));
}

/** Sends a request, and waits for its outcome. */
async function carryOut(session: Session, { cutover, temporal }: FoundCutover, send: Send): Promise<LiveCutover> {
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
  const tell = narrator(session);
  return cutover.settled(await send(cutover), async (status) => {
    tell(status);
    await needWorker(stands);
  });
}
