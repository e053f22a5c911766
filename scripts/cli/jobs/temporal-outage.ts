import { setTimeout as sleep } from 'node:timers/promises';
import { isGrpcServiceError } from '@temporalio/client';
import type { JobHandle, JobOutcome } from '../../../client';

const PATIENCE_MINUTES = 2;
const UNAVAILABLE = 14;

/** A job's result, also where Temporal restarts meanwhile. If the command gave up, its own worker would go with it. */
export async function resultDespiteOutages(job: JobHandle, note: (line: string) => void): Promise<JobOutcome> {
  for (;;) {
    try {
      return await job.result();
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
    note(`Temporal does not answer. Waiting for it for up to ${PATIENCE_MINUTES} minutes.`);
    await answersAgain(job);
    note('Temporal answers again.');
  }
}

async function answersAgain(job: JobHandle): Promise<unknown> {
  for (const deadline = Date.now() + PATIENCE_MINUTES * 60_000; ; await sleep(1000)) {
    try {
      return await job.isRunning();
    } catch (error) {
      if (!isOutage(error) || Date.now() > deadline) throw error;
    }
  }
}

function isOutage(error: unknown): boolean {
  if (isGrpcServiceError(error)) return error.code === UNAVAILABLE;
  return error instanceof Error && isOutage(error.cause);
}
