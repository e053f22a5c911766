import { deleteFrom } from '../../../../../connectors/cassandra/cql/statements';
import { readCutover } from '../../../../../dual-write/core/control/cutover-record';
import { Lease } from '../../../../../dual-write/core/control/lease';
import { NO_CUTOVER_CACHE_MS, sharedTables } from '../../../../../model/cutover/control-tables';
import { TransientError } from '../../../../../model/errors/errors';
import { type Fault, freeze } from '../../../../support/dual-write/faulty-client';
import { definitionOf, LEASE_MS, MemoryCutover, STRATEGIES } from '../../../../support/dual-write/memory-cutover';

const RENEWAL_MS = LEASE_MS / 3;
const unreachable: Fault = () => Promise.reject(new Error('unreachable'));
let fault: Fault | undefined;
let warnings: string[];

beforeEach(() => {
  jest.useFakeTimers();
  [fault, warnings] = [undefined, []];
});
afterEach(() => jest.useRealTimers());

async function acquire({ cassandra }: MemoryCutover): Promise<Lease> {
  const session = cassandra.session((cql) => fault?.(cql));
  const holder = {
    keyspace: 'ks',
    name: 'rekey',
    table: 'old',
    label: 'app',
    warn: (text: string) => warnings.push(text),
  };
  return Lease.acquire(session, holder, await readCutover(session, 'ks', 'rekey'));
}

test('a lease is renewed in the background, so a long call stays valid', async () => {
  const cutover = new MemoryCutover().enter('dual-write');
  const hold = await (await acquire(cutover)).holdPhase();
  await jest.advanceTimersByTimeAsync(10 * LEASE_MS);
  expect([hold.isValid(), cutover.leases]).toEqual([true, ['dual-write']]);
});

test('a renewal writes the lease before it reads the phase', async () => {
  const cutover = new MemoryCutover().enter('dual-write');
  await acquire(cutover);
  const { sent } = cutover.cassandra;
  sent.length = 0;
  await jest.advanceTimersByTimeAsync(RENEWAL_MS);
  expect(sent.flatMap(({ cql }) => /cassferry_(leases|cutovers)/.exec(cql)?.[1] ?? [])).toEqual(['leases', 'cutovers']);
});

test('a writer stops trusting a lease that it cannot renew, before the coordinator stops seeing it', async () => {
  const cutover = new MemoryCutover().enter('dual-write');
  const lease = await acquire(cutover);
  const hold = await lease.holdPhase();
  fault = unreachable;
  await jest.advanceTimersByTimeAsync(LEASE_MS - 1);
  expect(hold.isValid()).toBe(true);
  await jest.advanceTimersByTimeAsync(1);
  expect([hold.isValid(), cutover.leases]).toEqual([false, ['dual-write']]);
  await expect(lease.holdPhase()).rejects.toThrow('unreachable');
  await jest.advanceTimersByTimeAsync(2000);
  expect(cutover.leases).toEqual([]);
});

test('a hold stays invalid after an expiry, though the lease is renewed', async () => {
  const lease = await acquire(new MemoryCutover().enter('dual-write'));
  const hold = await lease.holdPhase();
  fault = unreachable;
  await jest.advanceTimersByTimeAsync(LEASE_MS);
  fault = undefined;
  const later = await lease.holdPhase();
  expect([hold.isValid(), later.isValid()]).toEqual([false, true]);
});

test('a lease expires if the machine sleeps, which only the wall clock shows', async () => {
  const hold = await (await acquire(new MemoryCutover().enter('dual-write'))).holdPhase();
  jest.setSystemTime(Date.now() + LEASE_MS);
  expect(hold.isValid()).toBe(false);
});

test('a lease expires though the wall clock is set back', async () => {
  const hold = await (await acquire(new MemoryCutover().enter('dual-write'))).holdPhase();
  fault = unreachable;
  jest.setSystemTime(Date.now() - 3_600_000);
  await jest.advanceTimersByTimeAsync(LEASE_MS);
  expect(hold.isValid()).toBe(false);
});

test('a lease counts from the start of its renewal, so renewals that are too slow fail the call', async () => {
  fault = (cql) => void (cql.includes('cassferry_leases') && jest.advanceTimersByTime(LEASE_MS));
  await expect(acquire(new MemoryCutover().enter('dual-write'))).rejects.toThrow(TransientError);
});

test('a new phase is confirmed as soon as the last call of the earlier phase has ended', async () => {
  const cutover = new MemoryCutover().enter('old-only');
  const lease = await acquire(cutover);
  const earlier = await lease.holdPhase();
  cutover.enter('dual-write');
  await jest.advanceTimersByTimeAsync(3 * RENEWAL_MS);
  expect([(await lease.holdPhase()).record?.phase, cutover.leases]).toEqual(['dual-write', ['old-only']]);
  earlier.release();
  await jest.advanceTimersByTimeAsync(1);
  expect(cutover.leases).toEqual(['dual-write']);
});

test('a cutover that starts later is trusted only once it has a lease from this writer', async () => {
  const cutover = new MemoryCutover();
  const lease = await acquire(cutover);
  expect([(await lease.holdPhase()).record, cutover.leases]).toEqual([undefined, []]);
  fault = unreachable;
  await jest.advanceTimersByTimeAsync(NO_CUTOVER_CACHE_MS);
  cutover.enter('old-only');
  fault = undefined;
  expect([(await lease.holdPhase()).record?.phase, cutover.leases]).toEqual(['old-only', ['old-only']]);
});

test('from new-only on, calls need no lease', async () => {
  const lease = await acquire(new MemoryCutover().enter('new-only'));
  fault = unreachable;
  await jest.advanceTimersByTimeAsync(10 * LEASE_MS);
  expect((await lease.holdPhase()).isValid()).toBe(true);
});

test('a cutover whose row is deleted after new-only keeps its phase, with a warning', async () => {
  const cutover = new MemoryCutover().enter('retired');
  const lease = await acquire(cutover);
  cutover.cassandra.write(deleteFrom(sharedTables('ks').cutovers, { where: { name: 'rekey' } }));
  await jest.advanceTimersByTimeAsync(RENEWAL_MS);
  expect([lease.record?.phase, warnings]).toEqual(['retired', [expect.stringContaining('Restore its row')]]);
});

test('ending a lease waits for its renewal, deletes it, and renews no more', async () => {
  const cutover = new MemoryCutover().enter('dual-write');
  const lease = await acquire(cutover);
  const renewal = freeze((cql) => cql.startsWith('UPDATE ks.cassferry_leases'));
  fault = renewal.fault;
  await jest.advanceTimersByTimeAsync(RENEWAL_MS + 1);
  const ending = lease.end();
  await jest.advanceTimersByTimeAsync(1);
  expect(cutover.leases).toEqual(['dual-write']);
  renewal.thaw();
  await ending;
  await jest.advanceTimersByTimeAsync(RENEWAL_MS);
  expect(cutover.leases).toEqual([]);
});

test.each([
  [1, 'LOCAL_QUORUM'],
  [undefined, 'QUORUM'],
])('with minor format %s, the lease is written at %s', async (minorFormat, level) => {
  const cutover = new MemoryCutover({ ...definitionOf(STRATEGIES.partitions), minorFormat }).enter('dual-write');
  await acquire(cutover);
  expect(cutover.cassandra.sent.filter(({ cql }) => cql.includes('cassferry_leases'))).toMatchObject([
    { consistency: level },
  ]);
});
