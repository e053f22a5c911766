import { setTimeout as sleep } from 'node:timers/promises';
import { isGrpcServiceError } from '@temporalio/client';
import type { JobHandle, JobOutcome } from '../../../client';

const TIMEOUT_MINUTES = 2;
const UNAVAILABLE = 14;

/** A job's result, even if Temporal restarts meanwhile. If the command exited, its own worker would stop too. */
export async function resultDespiteOutages(job: JobHandle, note: (line: string) => void): Promise<JobOutcome> {
  for (;;) {
    try {
      return await job.result();
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
    note(`Temporal is unreachable. Waiting for up to ${TIMEOUT_MINUTES} minutes.`);
    await waitForTemporal(job);
    note('Temporal is reachable again.');
  }
}

async function waitForTemporal(job: JobHandle): Promise<unknown> {
  for (const deadline = Date.now() + TIMEOUT_MINUTES * 60_000; ; await sleep(1000)) {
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
