import { setTimeout as sleep } from 'node:timers/promises';
import { answerHalf, answerSlowDown, type Interception } from '../servers/s3-proxy';
import { ADDRESSES, type Address, type ThreeNodes } from '../servers/three-nodes';
import { despiteOutages, until } from '../until';
import type { Attempt, Fault, Victim } from './job-under-test';

/** Longer than a heartbeat may be missing, and than the SDK repeats a call. */
const TEMPORAL_OUTAGE_MS = 20_000;

/** A retry that has only a few rows left can start and end between two looks, so a task that is gone counts too. */
function retryOf(victim: Victim, first: Attempt): Promise<unknown> {
  return until(async () => {
    const attempts = await victim.attempts();
    const now = attempts.find(({ task }) => task === first.task);
    if (!now) return attempts.length > 0;
    if (now.number > first.number && now.worker && now.worker !== first.worker) return true;
    throw new Error(`It is at attempt ${now.number}, and ${now.worker ? 'running' : 'waiting'}. ${now.failure}`);
  }, despiteOutages('another worker has the task'));
}

/** A task may end between the look and the blow. So its worker is frozen, and then asked what it holds. */
async function freezeHolder(victim: Victim, { step }: Attempt): Promise<Parameters<Fault>[1]> {
  return until(async () => {
    const worker = (await victim.attempts()).find((attempt) => attempt.step === step && attempt.worker)?.worker;
    if (!worker) return undefined;
    void worker.kill('SIGSTOP');
    await sleep(1000);
    const held = (await victim.attempts()).find((attempt) => attempt.step === step && attempt.worker === worker);
    if (!held) void worker.kill('SIGCONT');
    return held && { ...held, worker };
  }, despiteOutages('a worker is frozen with a task'));
}

async function withS3(victim: Victim, fault: Interception, meeting: () => Promise<void>): Promise<void> {
  victim.rig.s3.intercept = fault;
  await meeting().finally(() => {
    victim.rig.s3.intercept = undefined;
  });
}

/** The faults that are the same for every job. */
export const FAULTS = {
  async 'kill a worker'(victim, running) {
    const held = await freezeHolder(victim, running);
    await Promise.all([victim.rig.replace(held.worker), retryOf(victim, held)]);
  },

  async 'freeze a worker'(victim, running) {
    const held = await freezeHolder(victim, running);
    await retryOf(victim, held).finally(() => void held.worker.kill('SIGCONT'));
    // The two attempts run side by side until the server has answered the late one's heartbeat.
    await sleep(2000);
  },

  async 'restart Temporal'(victim) {
    await victim.rig.temporal.crash();
    await sleep(TEMPORAL_OUTAGE_MS);
    await victim.rig.temporal.up();
    await until(() => victim.hold(true).then(() => true), despiteOutages('a worker answers again'));
  },

  'cut S3': (victim) =>
    withS3(
      victim,
      answerHalf((answer) => answer.destroy()),
      () => victim.rushInto(/connections\.lake .* failed/),
    ),

  'fail S3': (victim) => withS3(victim, answerSlowDown, () => victim.rushInto(/connections\.lake .* failed/)),

  'stall S3'(victim) {
    let isAbandoned = false;
    const stall = answerHalf((answer) => answer.on('close', () => (isAbandoned = true)));
    const abandonment = (): Promise<unknown> => victim.awaitAttempt('a worker abandons a request', () => isAbandoned);
    return withS3(victim, stall, () => victim.rush(abandonment));
  },

  async 'fill the scratch disk'(victim) {
    const free = victim.rig.disk.fill();
    const remedy = async (): Promise<void> => {
      await victim.holdAgain();
      free();
    };
    await victim.hold(false);
    await victim.expectFailure(/scratch folder .* is full\. Free some space/, remedy).finally(free);
  },
} satisfies Record<string, Fault>;

/** Rows must go on moving on the other two. The node stays dead until the cluster is next brought up. */
export function killNode(nodes: ThreeNodes, address: Address): Fault {
  return async (victim) => {
    await nodes.up();
    await victim.seeRowsMove();
    await nodes.kill(address);
    // Long enough for every worker to have turned to the dead node more than once.
    await sleep(6000);
    await victim.seeRowsMove();
  };
}

export function restartCluster(nodes: ThreeNodes): Fault {
  return async (victim) => {
    await Promise.all(ADDRESSES.map((address) => nodes.stop(address)));
    await victim.awaitAttempt('a task misses Cassandra', ({ failure }) => /connections\.ring/.test(failure));
    await nodes.up();
    if (victim.hasEnded) await victim.expectFailure(/connections\.ring.*Run the job again/s);
    await victim.seeRowsMove();
  };
}
