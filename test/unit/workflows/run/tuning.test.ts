import { jobIdentity } from '../../../../model/job/identity';
import { parseJob } from '../../../../model/job/parse';
import { concurrencyOf, isTuning, tunedJob } from '../../../../workflows/run/tuning';

const jobOf = (...tables: object[]) => parseJob({ name: 'films', tables });

test('tunes a job without changing its identity or its export', () => {
  const original = jobOf({ from: 'film', read: { snapshot: false, concurrency: 2 }, write: { timestamp: 5 } });
  const job = { ...original, options: { exportId: 'first' } };
  const tuned = tunedJob(job, {
    tables: [{ read: { snapshot: true }, write: { timestamp: 9, concurrency: 3 }, maxRejects: 7 }],
    options: { allowStale: true },
  });
  expect(jobIdentity(tuned)).toBe(jobIdentity(job));
  expect([concurrencyOf(tuned, 'read'), concurrencyOf(tuned, 'write'), tuned.tables[0]?.maxRejects]).toEqual([
    16, 3, 7,
  ]);
  expect(tuned.options).toEqual({ exportId: 'first', allowStale: true });
});

test('takes the lowest concurrency of the tables, within what Temporal can schedule at once', () => {
  const write = (concurrency: number) => ({ from: `t${concurrency}`, write: { concurrency } });
  expect(concurrencyOf(jobOf(write(9), write(4), { from: 'x' }), 'write')).toBe(4);
  expect(concurrencyOf(jobOf(write(1024)), 'write')).toBe(500);
  expect(concurrencyOf(jobOf({ ...write(1024), filter: 'x'.repeat(100_000) }), 'write')).toBe(10);
});

test.each([
  [{ tables: [{ maxRejects: '2.5%', split: { rows: 5, column: 'id' } }] }, true],
  [{ tables: [{ from: 'other' }] }, false],
  [{ tables: [{ write: { rowsPerSecond: '5' } }] }, false],
  [{ tables: [null] }, false],
  [undefined, false],
])('validates the tuning %j', (tuning, isValid) => {
  expect(isTuning(tuning)).toBe(isValid);
});
