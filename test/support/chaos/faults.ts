import { setTimeout as sleep } from 'node:timers/promises';
import { answerHalf, answerSlowDown, type Interception } from '../servers/s3-proxy';
import { ADDRESSES, type Address, type ThreeNodes } from '../servers/three-nodes';
import { despiteOutages, until } from '../until';
import type { Attempt, Fault, JobUnderTest } from './job-under-test';

/** Longer than a heartbeat may be missing, and than the SDK repeats a call. */
const TEMPORAL_OUTAGE_MS = 20_000;

/** A retry that has only a few rows left can start and end between two polls, so a task that is gone counts too. */
function retryOf(job: JobUnderTest, first: Attempt): Promise<unknown> {
  return until(async () => {
    const attempts = await job.attempts();
    const now = attempts.find(({ task }) => task === first.task);
    if (!now) return attempts.length > 0;
    if (now.number > first.number && now.worker && now.worker !== first.worker) return true;
    throw new Error(`It is at attempt ${now.number}, and ${now.worker ? 'running' : 'waiting'}. ${now.failure}`);
  }, despiteOutages('another worker has the task'));
}

/** A task may end between the poll and the fault. So its worker is frozen first, and its tasks are read again. */
async function freezeBusyWorker(job: JobUnderTest, { step }: Attempt): Promise<Parameters<Fault>[1]> {
  return until(async () => {
    const worker = (await job.attempts()).find((attempt) => attempt.step === step && attempt.worker)?.worker;
    if (!worker) return undefined;
    void worker.kill('SIGSTOP');
    await sleep(1000);
    const held = (await job.attempts()).find((attempt) => attempt.step === step && attempt.worker === worker);
    if (!held) void worker.kill('SIGCONT');
    return held && { ...held, worker };
  }, despiteOutages('a worker is frozen with a task'));
}

async function withS3(job: JobUnderTest, fault: Interception, waitForEffect: () => Promise<void>): Promise<void> {
  job.deployment.s3.intercept = fault;
  await waitForEffect().finally(() => {
    job.deployment.s3.intercept = undefined;
  });
}

/** The faults that are the same for every job. */
export const FAULTS = {
  async 'kill a worker'(job, running) {
    const held = await freezeBusyWorker(job, running);
    await Promise.all([job.deployment.replace(held.worker), retryOf(job, held)]);
  },

  async 'freeze a worker'(job, running) {
    const held = await freezeBusyWorker(job, running);
    await retryOf(job, held).finally(() => void held.worker.kill('SIGCONT'));
    // The two attempts run side by side until the server has answered the late one's heartbeat.
    await sleep(2000);
  },

  async 'restart Temporal'(job) {
    await job.deployment.temporal.crash();
    await sleep(TEMPORAL_OUTAGE_MS);
    await job.deployment.temporal.up();
    await until(() => job.setCapped(true).then(() => true), despiteOutages('a worker answers again'));
  },

  'cut S3': (job) =>
    withS3(
      job,
      answerHalf((answer) => answer.destroy()),
      () => job.runUntilFailure(/connections\.lake .* failed/),
    ),

  'fail S3': (job) => withS3(job, answerSlowDown, () => job.runUntilFailure(/connections\.lake .* failed/)),

  'stall S3'(job) {
    let isAbandoned = false;
    const stall = answerHalf((answer) => answer.on('close', () => (isAbandoned = true)));
    const abandonment = (): Promise<unknown> => job.awaitAttempt('a worker abandons a request', () => isAbandoned);
    return withS3(job, stall, () => job.runUncapped(abandonment));
  },

  async 'fill the scratch disk'(job) {
    const free = job.deployment.disk.fill();
    const remedy = async (): Promise<void> => {
      await job.restoreCap();
      free();
    };
    await job.setCapped(false);
    await job.expectFailure(/scratch folder .* is full\. Free some space/, remedy).finally(free);
  },
} satisfies Record<string, Fault>;

/** Rows must go on moving on the other two. The node stays dead until the cluster is next brought up. */
export function killNode(nodes: ThreeNodes, address: Address): Fault {
  return async (job) => {
    await nodes.up();
    await job.awaitProgress();
    await nodes.kill(address);
    // Long enough for every worker to have tried the dead node more than once.
    await sleep(6000);
    await job.awaitProgress();
  };
}

export function restartCluster(nodes: ThreeNodes): Fault {
  return async (job) => {
    await Promise.all(ADDRESSES.map((address) => nodes.stop(address)));
    await job.awaitAttempt('a task cannot reach Cassandra', ({ failure }) => /connections\.ring/.test(failure));
    await nodes.up();
    if (job.hasEnded) await job.expectFailure(/connections\.ring.*Run the job again/s);
    await job.awaitProgress();
  };
}
