/** One cutover on three nodes, under two live applications, meets every fault. */

import { TestKeyspace } from '../support/cassandra/keyspace';
import { Cutover } from '../support/chaos/cutover';
import { CHAOS_TIMEOUT_MS, Deployment } from '../support/chaos/deployment';
import { FAULTS, killNode, restartCluster } from '../support/chaos/faults';
import type { Fault } from '../support/chaos/job-under-test';
import { logProgress, namesOf, shuffled } from '../support/chaos/seed';
import { LiveCutover } from '../support/cutover/live-cutover';
import { ADDRESSES, ThreeNodes } from '../support/servers/three-nodes';
import { despiteOutages, until } from '../support/until';

jest.setTimeout(CHAOS_TIMEOUT_MS);
const nodes = new ThreeNodes();
beforeAll(() => nodes.up());
const deployment = new Deployment({ connections: () => ({ ring: nodes.url }), hasSmallDisk: true });
const keyspace = new TestKeyspace({
  connection: () => nodes.url,
  replication: "{'class': 'NetworkTopologyStrategy', 'datacenter1': 3}",
});
afterAll(() => nodes.down());
const live = new LiveCutover(deployment.cli, keyspace);
const cutover = new Cutover(deployment, live.cutover);
const [first = ADDRESSES[0], second = ADDRESSES[1]] = shuffled(ADDRESSES, 'cutover');

async function awaitApplicationWrites(): Promise<void> {
  const writing = [1, 2].map((application) => {
    const before = live.log(application).length;
    return until(() => live.log(application).length > before + 10, despiteOutages(`application ${application} writes`));
  });
  await Promise.all(writing);
}

const loseNode: Fault = async (job, running) => {
  await killNode(nodes, first)(job, running);
  await awaitApplicationWrites();
  await nodes.up();
};
const faults = { ...FAULTS, 'restart the source': restartCluster(nodes), 'kill a node': loseNode };

beforeAll(async () => {
  // The applications must outlast a restart of the cluster, and leave the machine to it meanwhile.
  await live.deploy({
    dualWriting: true,
    contactPoint: nodes.contactPoint(ADDRESSES[0]),
    pauseMs: 250,
    attempts: 5000,
  });
  await cutover.reachBackfill();
});

/** With a node dead the phases go on, and only the truncation of the old table waits for it. */
async function retireWithNodeDead(): Promise<void> {
  await nodes.kill(second);
  logProgress(`kill ${second}, in ${(await cutover.status()).phase}`);
  try {
    await cutover.advanceTo('retired');
    await cutover.awaitAttempt('the drop fails', ({ step, failure }) => step === 'dropOldTable' && failure);
    await awaitApplicationWrites();
    expect(await live.cutover.tables()).toContain(live.cutover.old);
  } finally {
    await nodes.up();
  }
  const result = await deployment.client.workflow.getHandle(cutover.workflowId).result();
  expect(result.status).toBe('completed');
  expect((await cutover.status()).commands).toEqual(
    expect.arrayContaining(ADDRESSES.map((address) => expect.stringContaining(address))),
  );
  const [{ read, written, rejected, expired, duplicates }] = result.tables;
  expect({ written, rejected, expired, duplicates }).toEqual({ written: read, rejected: 0, expired: 0, duplicates: 0 });
  expect(await live.cutover.tables()).toEqual([live.cutover.new]);
}

test(
  'after every fault the new table holds exactly what the applications wrote, and no read was stale',
  async () => {
    for (const name of shuffled(namesOf(faults), 'cutover')) {
      await cutover.injectFault(name, faults[name]);
      await awaitApplicationWrites();
    }
    await retireWithNodeDead();
    expect(await live.compareWithModel()).toEqual({ lost: [], unexpected: [], staleReads: [] });
  },
  3 * CHAOS_TIMEOUT_MS,
);
