import { setTimeout as sleep } from 'node:timers/promises';
import { CutoverHandle, isJobError } from '../../../client';
import type { CutoverJob } from '../../../model/cutover/job';
import { EXIT, type Outcome } from '../command';
import type { JobFile } from '../job-file';
import { awaitJob, hostJob } from '../run-job';
import type { Session } from '../session';
import { cutoverOutcome, narrator } from './lines';

const POLL_MS = 1000;

export async function startCutover(session: Session, file: JobFile<CutoverJob>): Promise<Outcome> {
  const hosted = await hostJob(session, 'cutover', file);
  const temporal = await session.temporal();
  const cutover = new CutoverHandle(temporal.client, hosted.job);
  if (!hosted.worker && !temporal.embedded) {
    session.note(`The shared workers run it. To follow it: cassferry cutover wait ${file.job.name} read-new`);
    return cutoverOutcome(await cutover.status());
  }
  void narrate(session, cutover);
  const result = await awaitJob(session, file, hosted);
  const status = await cutover.status();
  const exitCode = result.status === 'completed' ? EXIT.done : isJobError(result) ? EXIT.usage : EXIT.failed;
  const lines = status.gates.length > 0 && result.status !== 'failed' ? cutoverOutcome(status).lines : [];
  return { json: { ...result, ...status }, lines, error: result.error?.message, exitCode };
}

/** It never fails: what breaks the cutover is reported by its result. */
async function narrate(session: Session, cutover: CutoverHandle): Promise<void> {
  const tell = narrator(session);
  while (!session.signal.aborted) {
    const status = await cutover.status().catch(() => undefined);
    if (status?.status === 'running' && !session.signal.aborted) tell(status);
    await sleep(POLL_MS, undefined, { ref: false });
  }
}
