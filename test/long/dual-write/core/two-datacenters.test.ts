import { setTimeout as sleep } from 'node:timers/promises';
import { Client, types } from 'cassandra-driver';
import type { Connections } from '../../../../activities/context/connections';
import { withControl } from '../../../../activities/cutover/context';
import type { CutoverControl } from '../../../../activities/cutover/control/cutover-control';
import { Cluster } from '../../../../connectors/cassandra/cluster/cluster';
import { createDualWriter, type DualWriter, type DualWriterOptions } from '../../../../dual-write/library';
import type { CassandraConfig } from '../../../../model/connections/config';
import { parseConnection } from '../../../../model/connections/parse';
import type { CutoverJob } from '../../../../model/cutover/job';
import { parseCutoverJob } from '../../../../model/cutover/parse';
import { hasReached, type Phase } from '../../../../model/cutover/phases';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { faultyClient, isLeaseTraffic } from '../../../support/dual-write/faulty-client';
import { DATACENTERS, type Datacenter, IN_BOTH, TwoDatacenters } from '../../../support/servers/two-datacenters';
import { despiteOutages, until } from '../../../support/until';

jest.setTimeout(900_000);

const LEASE_MS = 3000;
const datacenters = new TwoDatacenters();
beforeAll(() => datacenters.up());
const connection = () => datacenters.url('east');
const { name: keyspace } = new TestKeyspace({ connection, replication: IN_BOTH });
const simple = new TestKeyspace({ connection, replication: "{'class': 'SimpleStrategy', 'replication_factor': 2}" });
afterAll(() => datacenters.down());

const clusters = new Map<Datacenter, Cluster>();
const closers: (() => Promise<void>)[] = [];
const key = { p: 1, c: 1 };

const inBoth = (cql: string): Promise<unknown> => datacenters.on('east', cql, types.consistencies.all);

// One test stops a datacenter, so each test has connections and writers of its own.
beforeEach(async () => {
  await datacenters.up();
  for (const dc of DATACENTERS) {
    const config = parseConnection('ring', datacenters.url(dc), { folder: '.', environment: {} });
    clusters.set(dc, await Cluster.connect(config as CassandraConfig));
  }
});

afterEach(async () => {
  for (const close of closers.splice(0).reverse()) await close();
  for (const cluster of clusters.values()) await cluster.close();
});

/** A cutover by the `rows` strategy, whose worker is in one datacenter. */
class Cutover {
  readonly job: CutoverJob;

  constructor(
    readonly name: string,
    private readonly dc: Datacenter,
    readonly inKeyspace = keyspace,
  ) {
    const [from, to] = [`${inKeyspace}.${name}_old`, `${inKeyspace}.${name}_new`];
    const newKey = { partitionKey: ['place'], clusteringKey: ['p', 'c'] };
    const cutover = { from, to, ...newKey, writers: 0, lease: `${LEASE_MS / 1000}s` };
    this.job = parseCutoverJob({ name, target: 'ring', cutover });
  }

  control<T>(work: (control: CutoverControl, cluster: Cluster) => Promise<T>): Promise<T> {
    return withControl({ target: async () => clusters.get(this.dc) } as unknown as Connections, this.job, work);
  }

  async createOld(): Promise<void> {
    await inBoth(`CREATE TABLE ${this.inKeyspace}.${this.name}_old (p int, c int, place text, PRIMARY KEY (p, c))`);
  }

  async start(phase: Phase): Promise<void> {
    await this.createOld();
    await this.control((control) => control.setUp());
    await this.reach(phase);
  }

  async reach(goal: Phase): Promise<void> {
    await until(
      () =>
        this.control(async (control) => {
          const { phase, step } = await control.record();
          if (!hasReached(phase, goal)) await control.advance(step);
          return phase === goal;
        }),
      despiteOutages(`${this.name} is in ${goal}`),
    );
  }

  async writer(client: Client, options: Partial<DualWriterOptions> = {}): Promise<DualWriter> {
    const writer = await createDualWriter({ client, keyspace, name: this.name, table: `${this.name}_old`, ...options });
    closers.push(() => writer.close());
    return writer;
  }
}

function clientIn(dc: Datacenter): Client {
  const client = datacenters.newClient(dc);
  closers.push(() => client.shutdown());
  return client;
}

test('a worker replays the journal at the serial level of the writers, and in their datacenter', async () => {
  const cutover = new Cutover('replayed', 'west');
  await cutover.start('dual-write');
  const { client, setFault } = faultyClient(clientIn('east'));
  const writer = await cutover.writer(client);
  setFault((cql) => {
    if (!isLeaseTraffic(cql) && /^(INSERT|UPDATE) .*replayed_new/.test(cql)) throw new Error('dead');
  });
  await expect(writer.insert({ ...key, place: 'hall' })).rejects.toThrow('dead');

  const execute = jest.spyOn(Client.prototype, 'execute');
  expect(await cutover.control((control) => control.replayJournal({ all: true }))).toMatchObject({ replayed: 1 });
  const transactions = execute.mock.calls.flatMap(([cql, , options], index) =>
    cql.includes(' IF ') ? [{ options, result: execute.mock.results[index]?.value }] : [],
  );
  execute.mockRestore();
  expect(transactions).toHaveLength(1);
  expect(transactions[0]?.options?.serialConsistency).toBe(types.consistencies.localSerial);
  expect((await transactions[0]?.result)?.info.queriedHost).toBe(datacenters.contactPoint('east'));
  for (const dc of DATACENTERS)
    expect(await datacenters.on(dc, `SELECT place FROM ${keyspace}.replayed_new`)).toMatchObject([{ place: 'hall' }]);
});

test('writers at a local level in both datacenters are warned, and block the cutover', async () => {
  const cutover = new Cutover('mixed', 'east');
  await cutover.start('old-only');
  const messages: string[] = [];
  const writers = [];
  for (const dc of DATACENTERS)
    writers.push(await cutover.writer(clientIn(dc), { onWarning: (text) => messages.push(text) }));
  const conflict = 'writers in east and west use localQuorum';
  const unconfirmed = async (): Promise<string | undefined> =>
    (await cutover.control((control) => control.writers())).unconfirmed;
  await until(async () => (await unconfirmed())?.includes(conflict), despiteOutages('the conflict is seen'));
  await expect(cutover.control(async (control) => control.advance((await control.record()).step))).rejects.toThrow(
    conflict,
  );
  writers.push(await cutover.writer(clientIn('west'), { onWarning: (text) => messages.push(text) }));
  expect(messages).toContainEqual(expect.stringContaining(conflict));

  const [inEast, ...inWest] = writers;
  for (const writer of inWest) await writer.close();
  await cutover.writer(clientIn('west'), { consistency: types.consistencies.quorum });
  await until(
    async () => (await unconfirmed())?.includes('and others quorum'),
    despiteOutages('mixed levels are seen'),
  );
  await inEast.close();
  await cutover.writer(clientIn('east'), { consistency: types.consistencies.quorum });
  await cutover.reach('dual-write');
});

test('a keyspace with SimpleStrategy can change its phase', async () => {
  const cutover = new Cutover('simple', 'east', simple.name);
  await cutover.start('dual-write');
  expect(await cutover.control((control) => control.record())).toMatchObject({ phase: 'dual-write' });
});

test('losing another datacenter blocks the cutover, and not the application', async () => {
  const [unstarted, running, retired] = ['unstarted', 'running', 'retired'].map(
    (name) => new Cutover(name, 'east'),
  ) as [Cutover, Cutover, Cutover];
  const cutovers = [unstarted, running, retired];
  await unstarted.createOld();
  await running.start('dual-write');
  await retired.start('retired');
  const client = clientIn('east');
  const before = await Promise.all(cutovers.map((cutover) => cutover.writer(client)));
  const { step } = await running.control((control) => control.record());

  await datacenters.stop('west');
  await sleep(2 * LEASE_MS);
  const since = await Promise.all(cutovers.map((cutover) => cutover.writer(clientIn('east'))));
  for (const [index, writer] of [...before, ...since].entries()) {
    await writer.insert({ ...key, place: `room ${index}` });
    expect(await writer.select(key)).toEqual([{ ...key, place: `room ${index}` }]);
  }
  expect(since.map(({ phase }) => phase)).toEqual(['old-only', 'dual-write', 'retired']);
  expect(await datacenters.on('east', `SELECT place FROM ${keyspace}.running_new`)).toMatchObject([
    { place: 'room 4' },
  ]);
  await expect(running.control((control) => control.advance(step))).rejects.toThrow(/EACH_QUORUM|replicas/);

  await datacenters.up();
  await running.reach('read-new');
  await until(() => before[1]?.phase === 'read-new', despiteOutages('the writers follow'));
});
