import type { ConsistencyLevel } from '../../../../connectors/cassandra/cql/cql-session';
import { timestampClock } from '../../../../connectors/cassandra/cql/timestamps';
import { openWriter } from '../../../../dual-write/core/open-writer';
import { UnmirroredWriteError } from '../../../../dual-write/core/unmirrored-write';
import type { Writer } from '../../../../dual-write/core/writer';
import { RefusedError } from '../../../../model/errors/errors';
import { type Fault, freeze, isLeaseTraffic } from '../../../support/dual-write/faulty-client';
import {
  definitionOf,
  intsOf,
  keyOf,
  LEASE_MS,
  MemoryCutover,
  operation,
  STRATEGIES,
} from '../../../support/dual-write/memory-cutover';

const row = { p: 1, c: 1, room: 7, v: 10 };
let fault: Fault | undefined;

beforeEach(() => {
  // A writer is refused if the clock is behind a timestamp of an earlier test.
  jest.useFakeTimers({ now: timestampClock() });
  fault = undefined;
});
afterEach(() => jest.useRealTimers());

function open({ cassandra }: MemoryCutover, level?: ConsistencyLevel): Promise<Writer> {
  return openWriter(
    cassandra.session((cql) => fault?.(cql), level),
    { keyspace: 'ks', name: 'rekey', shadowReads: true },
  );
}

function insert(
  writer: Writer,
  { p, c, ...values }: { p: number; c: number; room?: number; v: number } = row,
): Promise<void> {
  return writer.write(() => operation('insert', { p, c }, values));
}

async function read(writer: Writer): Promise<unknown[]> {
  return (await writer.read(() => ({ slice: { key: keyOf({ p: 1 }) } }))).rows.map(intsOf);
}

/** Starts a call, and freezes the whole writer until its lease has expired and `meanwhile` has run. */
async function outliveLease<T>(call: () => Promise<T>, meanwhile: () => unknown): Promise<T> {
  const frozen = freeze();
  fault = frozen.fault;
  const result = call();
  await jest.advanceTimersByTimeAsync(2 * LEASE_MS);
  await meanwhile();
  frozen.thaw();
  return result;
}

describe.each(Object.entries(STRATEGIES))('%s', (_, spec) => {
  const definition = definitionOf(spec);

  test.each([
    ['old-only', [row], []],
    ['dual-write', [row], [row]],
    ['read-new', [row], [row]],
    ['new-only', [], [row]],
  ] as const)('in %s a write reaches the tables of that phase, and can be read', async (phase, oldRows, newRows) => {
    const cutover = new MemoryCutover(definition).enter('old-only');
    const writer = await open(cutover);
    cutover.enter(phase);
    await jest.advanceTimersByTimeAsync(LEASE_MS);
    await insert(writer);
    expect([writer.phase, cutover.oldRows, cutover.newRows, await read(writer)]).toEqual([
      phase,
      oldRows,
      newRows,
      [row],
    ]);
  });

  test('reads move to the new table in read-new, and shadow reads count the differences', async () => {
    const cutover = new MemoryCutover(definition).enter('old-only');
    const writer = await open(cutover);
    await insert(writer);
    for (const [phase, rows] of [
      ['dual-write', [row]],
      ['read-new', []],
    ] as const) {
      cutover.enter(phase);
      await jest.advanceTimersByTimeAsync(LEASE_MS);
      expect(await read(writer)).toEqual(rows);
    }
    await writer.close();
    expect(writer.shadowReads).toEqual({ compared: 2, mismatches: 2, skipped: 0 });
  });

  test('a write that outlives its lease is mirrored before it resolves, if mirroring has begun', async () => {
    const cutover = new MemoryCutover(definition).enter('old-only');
    const writer = await open(cutover);
    await outliveLease(
      () => insert(writer),
      () => cutover.enter('dual-write'),
    );
    expect([cutover.oldRows, cutover.newRows, cutover.journalSize]).toEqual([[row], [row], 0]);
  });

  test('a write that outlives its lease in the same phase is not repeated', async () => {
    const cutover = new MemoryCutover(definition).enter('old-only');
    const writer = await open(cutover);
    await outliveLease(
      () => insert(writer),
      () => {},
    );
    expect(cutover.cassandra.sent.filter(({ cql }) => cql.includes('ks.old'))).toHaveLength(1);
  });

  test('a read that outlives its lease is repeated in the new phase', async () => {
    const cutover = new MemoryCutover(definition).enter('dual-write');
    const [slow, other] = [
      await open(cutover),
      await openWriter(cutover.cassandra.session(), { keyspace: 'ks', name: 'rekey' }),
    ];
    const writeToNewOnly = async (): Promise<void> => {
      cutover.enter('new-only');
      await jest.advanceTimersByTimeAsync(LEASE_MS);
      await insert(other);
    };
    expect(await outliveLease(() => read(slow), writeToNewOnly)).toEqual([row]);
  });

  test('a write that fails is reported, and not repeated', async () => {
    const cutover = new MemoryCutover(definition).enter('dual-write');
    const writer = await open(cutover);
    fault = (cql) => (cql.includes('ks.new') ? Promise.reject(new Error('timed out')) : undefined);
    await expect(insert(writer)).rejects.toThrow('timed out');
  });
});

test('a write that outlives its lease and has no new key fails, and says that the old table may have it', async () => {
  const cutover = new MemoryCutover(definitionOf(STRATEGIES.rows)).enter('old-only');
  const writer = await open(cutover);
  const write = outliveLease(
    () => insert(writer, { p: 1, c: 1, v: 10 }),
    () => cutover.enter('dual-write'),
  );
  await expect(write).rejects.toThrow(UnmirroredWriteError);
  expect([cutover.oldRows, cutover.newRows]).toEqual([[{ p: 1, c: 1, v: 10 }], []]);
});

test('after a rollback a partition is registered again, since the partition map was emptied', async () => {
  const cutover = new MemoryCutover().enter('dual-write');
  const writer = await open(cutover);
  const registrations = (): number =>
    cutover.cassandra.sent.filter(({ cql }) => cql.startsWith('INSERT INTO ks.cassferry_partitions')).length;
  await insert(writer);
  await insert(writer);
  expect(registrations()).toBe(1);
  cutover.enter('dual-write', 'second');
  await jest.advanceTimersByTimeAsync(LEASE_MS);
  await insert(writer);
  expect(registrations()).toBe(2);
});

test.each([
  ['LOCAL_ONE', 'LOCAL_QUORUM', 'LOCAL_QUORUM'],
  ['ONE', 'QUORUM', 'QUORUM'],
  ['ALL', 'ALL', 'QUORUM'],
] as const)('an application at %s mirrors at %s, and holds its lease at %s', async (level, mirror, control) => {
  const cutover = new MemoryCutover().enter('old-only');
  const writer = await open(cutover, level);
  await insert(writer);
  cutover.enter('dual-write');
  await jest.advanceTimersByTimeAsync(LEASE_MS);
  await insert(writer);
  const levelsOf = (matches: (cql: string) => boolean): string[] =>
    cutover.cassandra.sent.filter(({ cql }) => matches(cql)).map(({ consistency }) => consistency);
  expect(levelsOf((cql) => cql.includes('ks.old'))).toEqual([level, mirror]);
  expect(new Set(levelsOf(isLeaseTraffic))).toEqual(new Set([control]));
});

test('an operation is built during the call, so the caller may reuse its objects at once', async () => {
  const cutover = new MemoryCutover().enter('old-only');
  const writer = await open(cutover);
  const values = { v: 1 };
  const write = writer.write(() => operation('insert', { p: 1, c: 1 }, values));
  values.v = 2;
  await write;
  expect(cutover.oldRows).toEqual([{ p: 1, c: 1, v: 1 }]);
});

test('close refuses new calls, and keeps the lease until those in progress have ended', async () => {
  const cutover = new MemoryCutover().enter('dual-write');
  const writer = await open(cutover);
  const frozen = freeze((cql) => !isLeaseTraffic(cql));
  fault = frozen.fault;
  const calls = [insert(writer), writer.close()];
  await expect(insert(writer)).rejects.toThrow(RefusedError);
  await jest.advanceTimersByTimeAsync(2 * LEASE_MS);
  expect(cutover.leases).toEqual(['dual-write']);
  frozen.thaw();
  await Promise.all(calls);
  expect([cutover.newRows, cutover.leases]).toEqual([[row], []]);
});
