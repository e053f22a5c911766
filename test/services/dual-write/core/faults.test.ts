import type { DualWriter } from '../../../../dual-write/library';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { at, KEY_CHANGES, type Month, newMonth, rowKey } from '../../../support/cutover/readings';
import { TestCutover } from '../../../support/cutover/test-cutover';
import { type Fault, faultyClient, freeze, isLeaseTraffic } from '../../../support/dual-write/faulty-client';
import { until } from '../../../support/until';

const keyspace = new TestKeyspace();
const VARIANTS = ['hourly', 'by_location'] as const;

interface Fixture {
  readonly cutover: TestCutover;
  readonly healthy: DualWriter;
  readonly faulty: DualWriter;
  setFault(fault?: Fault): void;
  /** A month with a name, and a row in each of two hours and rooms. */
  seed(): Promise<Month>;
  expectEqualTables(month: Month): Promise<void>;
}

async function fixtureOf(variant: (typeof VARIANTS)[number], name: string): Promise<Fixture> {
  const cutover = new TestCutover(keyspace, `${variant}_${name}`, KEY_CHANGES[variant]);
  await cutover.start();
  const real = keyspace.newClient();
  const { client, setFault } = faultyClient(real);
  const healthy = await cutover.writer(real);
  return {
    cutover,
    healthy,
    faulty: await cutover.writer(client, { label: 'faulty' }),
    setFault,
    async seed() {
      const month = newMonth();
      for (const hour of [0, 1])
        await healthy.insert({
          ...rowKey(month, 'a', hour),
          value: hour,
          location: `room ${hour}`,
          array_name: 'north',
        });
      return month;
    },
    async expectEqualTables({ array_id }) {
      expect(await cutover.readingsIn('new', array_id)).toEqual(await cutover.readingsIn('old', array_id));
    },
  };
}

test.concurrent.each(VARIANTS)(
  '%s: a writer frozen past its lease mirrors its writes before it answers',
  async (variant) => {
    const { cutover, healthy, faulty, setFault, seed, expectEqualTables } = await fixtureOf(variant, 'frozen');
    const [kept, overtaken, deleted] = [await seed(), await seed(), await seed()];
    await cutover.confirmed();
    const { fault, thaw } = freeze();
    setFault(fault);
    const calls = [
      faulty.insert({ ...rowKey(kept, 'late', 5), value: 5, location: 'hall', notes: ['once'] }),
      faulty.update(rowKey(kept, 'a', 0), { location: 'attic', unit: 'C' }),
      faulty.update(rowKey(overtaken, 'a', 0), { value: 7, unit: 'C' }),
      faulty.delete(deleted),
    ];
    await cutover.move('advance');
    expect((await cutover.control.writers()).behind).toContain('faulty is still in old-only');

    await cutover.confirmed();
    await cutover.backfill();
    await cutover.reach('read-new');
    await healthy.update(rowKey(overtaken, 'a', 0), { value: 8 });
    thaw();
    await Promise.all(calls);

    expect(faulty.phase).toBe('read-new');
    expect(await healthy.select(kept)).toMatchObject([
      { value: 1 },
      { location: 'attic', unit: 'C' },
      { notes: ['once'] },
    ]);
    expect(await healthy.select(rowKey(overtaken, 'a', 0))).toMatchObject([{ value: 8, unit: 'C' }]);
    expect(await healthy.select(deleted)).toEqual([]);
    for (const month of [kept, overtaken, deleted]) await expectEqualTables(month);

    const stall = freeze();
    setFault(stall.fault);
    const write = faulty.update(rowKey(kept, 'a', 1), { value: 9 });
    await cutover.reach('retired');
    await keyspace.query(`DROP TABLE ${cutover.old}`);
    stall.thaw();
    await write;
    expect(await healthy.select(rowKey(kept, 'a', 1))).toMatchObject([{ value: 9, location: 'room 1' }]);
  },
);

test.concurrent.each(VARIANTS)(
  '%s: replay leaves the tables equal, whichever statement a writer died at',
  async (variant) => {
    const { cutover, faulty, setFault, seed, expectEqualTables } = await fixtureOf(variant, 'dead');
    await cutover.reach('dual-write');
    const calls = [
      (month: Month) => faulty.delete(month),
      (month: Month) => faulty.insert({ ...rowKey(month, 'b', 4), location: 'hall', array_name: 'south' }),
      (month: Month) =>
        faulty.update(rowKey(month, 'a', 0), { location: 'attic', unit: 'u'.repeat(60_000), notes: ['once'] }),
    ];
    for (const call of calls) {
      let replayed = 0;
      for (let lastStatement = 0, finished = false; !finished; lastStatement++) {
        const month = await seed();
        let sent = 0;
        setFault((cql) => {
          if (!isLeaseTraffic(cql) && sent++ >= lastStatement) throw new Error('dead');
        });
        finished = await call(month).then(
          () => true,
          () => false,
        );
        const result = await cutover.control.replayJournal({ all: true });
        expect(result.failures).toEqual([]);
        replayed += result.replayed;
        await expectEqualTables(month);
      }
      expect(replayed).toBeGreaterThan(1);
    }
    expect((await cutover.control.pendingJournal()).pending).toBe(0);
  },
);

test.concurrent('a dead writer’s delete is replayed at its own timestamp, and keeps a later write', async () => {
  const { cutover, healthy, faulty, setFault, seed, expectEqualTables } = await fixtureOf('hourly', 'replay');
  await cutover.reach('read-new');
  const month = await seed();
  let dead = false;
  setFault((cql) => {
    dead ||= cql.includes(cutover.new);
    if (dead) throw new Error('dead');
  });
  await expect(faulty.delete(month)).rejects.toThrow('dead');
  await healthy.insert({ ...rowKey(month, 'later', 0), value: 3 });
  await until(async () => (await cutover.control.pendingJournal()).overdue === 1);
  await Promise.all([cutover.control.replayJournal(), cutover.control.replayJournal()]);
  expect(await healthy.select(month)).toMatchObject([{ sensor: 'later', array_name: null }]);
  await expectEqualTables(month);
});

test.concurrent('a slow write delays its writer’s confirmation, and loses to a newer delete that came first', async () => {
  const { cutover, healthy, faulty, setFault, seed, expectEqualTables } = await fixtureOf('hourly', 'slow');
  await cutover.reach('dual-write');
  const month = await seed();
  const { fault, reached, thaw } = freeze((cql) => !isLeaseTraffic(cql));
  setFault(fault);
  const insert = faulty.insert({ ...rowKey(month, 'a', 9), value: 9 });
  await reached;
  await healthy.delete({ ...month, sensor: 'a', measured_at: { gte: at(1) } });

  await cutover.move('advance');
  await until(() => faulty.phase === 'read-new');
  await until(async () => (await cutover.control.writers()).behind === 'faulty is still in dual-write');
  await expect(cutover.control.advance((await cutover.control.record()).step)).rejects.toThrow(
    'faulty is still in dual-write',
  );
  thaw();
  await insert;
  await cutover.confirmed();
  expect(await healthy.select(month)).toMatchObject([{ value: 0 }]);
  await expectEqualTables(month);
});

test.concurrent('a write that repeats a static wins in every partition over an older, concurrent change', async () => {
  const { cutover, healthy, faulty, setFault, seed, expectEqualTables } = await fixtureOf('hourly', 'crossed');
  await cutover.reach('read-new');
  const month = await seed();
  await faulty.insert({ ...rowKey(month, 'a', 0), array_name: 'north' });
  const { fault, reached, thaw } = freeze((cql) => !isLeaseTraffic(cql));
  setFault(fault);
  const older = healthy.update(month, { array_name: 'south' });
  const newer = faulty.insert({ ...rowKey(month, 'b', 0), array_name: 'north' });
  await Promise.all([older, reached]);
  thaw();
  await newer;
  expect((await healthy.select(month)).map((row) => row.array_name)).toEqual(['north', 'north', 'north']);
  await expectEqualTables(month);
});

test.concurrent('changes to a row survive while another writer keeps moving it, with the old table out of use', async () => {
  const { cutover, healthy, faulty, seed } = await fixtureOf('by_location', 'moving');
  await cutover.reach('new-only');
  const month = await seed();
  const key = rowKey(month, 'a', 0);
  const repeat = async (call: (round: number) => Promise<void>): Promise<void> => {
    for (let round = 1; round <= 12; round++) await call(round);
  };
  await Promise.all([
    repeat((round) => faulty.update(key, { location: `place ${round % 3}` })),
    repeat(async (value) => {
      await healthy.update(key, { value });
      expect(await healthy.select(key)).toMatchObject([{ value }]);
    }),
  ]);
  expect(await healthy.select(key)).toMatchObject([{ value: 12, location: 'place 0' }]);
  expect(await cutover.readingsIn('new', month.array_id)).toHaveLength(2);
});

test.concurrent('each write that the new table refuses fails for its caller, and an unfinished one is journalled (L2)', async () => {
  const { cutover, faulty, setFault, expectEqualTables } = await fixtureOf('hourly', 'l2');
  await cutover.reach('dual-write');
  const month = newMonth();
  const failed: number[] = [];
  for (let number = 0; number < 100; number++) {
    setFault((cql) => {
      if (number >= 40 && number <= 49 && cql.includes(cutover.new)) throw new Error('refused');
    });
    const call =
      number === 45
        ? faulty.delete({ ...month, sensor: 's7' })
        : faulty.insert(rowKey(month, `s${number}`, number % 3));
    await call.catch(() => failed.push(number));
  }
  expect(failed).toEqual([40, 41, 42, 43, 44, 45, 46, 47, 48, 49]);
  expect((await cutover.control.pendingJournal()).pending).toBe(1);
  expect(await cutover.readingsIn('new', month.array_id)).toHaveLength(90);

  await cutover.control.replayJournal({ all: true });
  expect(await cutover.readingsIn('new', month.array_id)).toHaveLength(89);
  await expectEqualTables(month);
});
