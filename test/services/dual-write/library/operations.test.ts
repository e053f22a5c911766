import type { Client } from 'cassandra-driver';
import { add, type DualWriter, remove } from '../../../../dual-write/library';
import { PHASES, writesNew, writesOld } from '../../../../model/cutover/phases';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { at, KEY_CHANGES, type Month, newMonth, rowKey } from '../../../support/cutover/readings';
import { readingText, TestCutover } from '../../../support/cutover/test-cutover';

const keyspace = new TestKeyspace();
let client: Client;

beforeAll(() => {
  client = keyspace.newClient();
});

/** A cutover for each key change and phase. */
const cases = (['hourly', 'by_location'] as const).flatMap((name) =>
  PHASES.map((phase) => {
    const cutover = new TestCutover(keyspace, `${name}_${phase.replace('-', '_')}`, KEY_CHANGES[name]);
    return { name, phase, cutover };
  }),
);

describe.each(cases)('$name in $phase', ({ cutover, phase }) => {
  let writer: DualWriter;
  let month: Month;
  const written = (['old', 'new'] as const).filter((table) => (table === 'old' ? writesOld : writesNew)(phase));
  const names = async (where: object = {}, limit?: number): Promise<string[]> =>
    (await writer.select({ ...month, ...where }, { limit })).map(({ sensor, value }) => `${sensor} ${value}`);
  const stored = async (selection: string): Promise<Record<string, unknown>[]> => {
    const where = "WHERE array_id = ? AND sensor = 'c' ALLOW FILTERING";
    const results = written.map((table) =>
      keyspace.query(`SELECT ${selection} FROM ${cutover[table]} ${where}`, [month.array_id]),
    );
    return (await Promise.all(results)).flat();
  };

  beforeAll(async () => {
    await cutover.start();
    writer = await cutover.writer(client);
    await cutover.reach(phase);
    if (phase === 'retired') await keyspace.query(`DROP TABLE ${cutover.old}`);
  });

  afterAll(() => writer.close());

  beforeEach(async () => {
    month = newMonth();
    await writer.insert({ ...month, array_name: 'north' });
    const rows = [
      ['b', 1],
      ['a', 0],
      ['a', 2],
      ['a', 1],
    ] as const;
    await Promise.all(
      rows.map(([sensor, hour]) =>
        writer.insert({ ...rowKey(month, sensor, hour), value: hour, location: `room ${hour}` }),
      ),
    );
  });

  afterEach(async () => {
    const served = (await writer.select(month))
      .filter((row) => row.sensor !== null)
      .map(readingText)
      .sort();
    for (const table of phase === 'retired' ? written : (['old', 'new'] as const))
      expect(await cutover.readingsIn(table, month.array_id)).toEqual(written.includes(table) ? served : []);
  });

  test('select gives the old columns in the old order', async () => {
    expect(writer.phase).toBe(phase);
    expect(await names()).toEqual(['a 2', 'a 1', 'a 0', 'b 1']);
    expect(await names({}, 2)).toEqual(['a 2', 'a 1']);
    expect(await names({ sensor: 'a', measured_at: { gt: at(0), lte: at(2) } })).toEqual(['a 2', 'a 1']);
    expect(await names({ sensor: { gt: 'a' } })).toEqual(['b 1']);
    const empty = { unit: null, tags: null, limits: null, notes: null };
    expect(await writer.select(rowKey(month, 'b', 1))).toEqual([
      { ...rowKey(month, 'b', 1), ...empty, array_name: 'north', value: 1, location: 'room 1' },
    ]);
  });

  test('a write has one timestamp and its TTL in each table, and a moved cell keeps its TTL', async () => {
    const key = rowKey(month, 'c', 5);
    await writer.insert({ ...key, value: 1, location: 'hall' }, { ttl: 5000 });
    await writer.update(key, { unit: 'C', location: 'attic' }, { ttl: 9000 });
    const rows = await stored('WRITETIME(unit) AS time, TTL(value) AS value, TTL(unit) AS unit, array_name');
    const near = (seconds: number): unknown => expect.closeTo(seconds, -3);
    expect(rows).toEqual(
      written.map(() => ({ time: rows[0]?.time, value: near(5000), unit: near(9000), array_name: 'north' })),
    );
  });

  test('collections are assigned, added to and taken from, and columns deleted', async () => {
    const key = rowKey(month, 'a', 1);
    await writer.update(key, { tags: ['x', 'y'], limits: { low: 1, high: 9 }, notes: ['n', 'n'] });
    await writer.update(key, { tags: add(['z']), limits: remove(['low']), location: 'attic' });
    await writer.update(key, { tags: remove(['x']), limits: add({ mid: 5 }) });
    await writer.delete(key, { columns: ['value'] });
    expect(await writer.select(key)).toMatchObject([
      { tags: ['y', 'z'], limits: { high: 9, mid: 5 }, notes: ['n', 'n'], value: null, location: 'attic' },
    ]);
  });

  test('a row too large for a batch is written', async () => {
    const unit = 'u'.repeat(100_000);
    await writer.insert({ ...rowKey(month, 'c', 5), unit, notes: ['once'], location: 'hall' });
    expect(await stored('unit, notes')).toEqual(written.map(() => ({ unit, notes: ['once'] })));
  });

  test('a static reaches every new partition', async () => {
    await writer.update(month, { array_name: 'south' });
    await writer.insert({ ...rowKey(month, 'c', 7), location: 'hall' });
    expect((await writer.select(month)).map((row) => row.array_name)).toEqual(Array(5).fill('south'));
  });

  test('a row, a range and a partition are deleted', async () => {
    await writer.delete(rowKey(month, 'a', 0));
    expect(await names()).toEqual(['a 2', 'a 1', 'b 1']);
    await writer.delete({ ...month, sensor: 'a', measured_at: { gte: at(1, 30) } });
    expect(await names()).toEqual(['a 1', 'b 1']);
    await writer.delete({ ...month, sensor: { gte: 'a' } });
    expect(await writer.select(month)).toMatchObject([{ ...month, array_name: 'north', sensor: null }]);
    await writer.delete(month);
    expect(await names()).toEqual([]);
    await writer.insert({ ...rowKey(month, 'a', 1), location: 'room 1' });
    expect(await writer.select(month)).toMatchObject([{ array_name: null, value: null }]);
  });
});
