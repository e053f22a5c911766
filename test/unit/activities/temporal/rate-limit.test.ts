import fc from 'fast-check';
import { RateLimit } from '../../../../activities/temporal/rate-limit';

test('takes the time that the rate asks for, whatever the sizes of the batches', () => {
  const batches = fc.array(fc.integer({ min: 1, max: 5000 }), { minLength: 1 });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 100_000 }), batches, (rate, sizes) => {
      const limit = new RateLimit();
      let now = 0;
      limit.setRate(rate, now);
      for (const rows of sizes) now += limit.delay(limit.reserve(rows, now), now);
      expect(now / 1000).toBeCloseTo(sizes.reduce((sum, rows) => sum + rows) / rate);
    }),
    { seed: 7 },
  );
});

test('applies a new rate, or none, to rows that are already waiting', () => {
  const limit = new RateLimit();
  limit.setRate(10, 0);
  const place = limit.reserve(1010, 0);
  limit.setRate(500, 1000);
  expect(limit.delay(place, 1000)).toBe(2000);
  limit.setRate(undefined, 1000);
  expect(limit.delay(place, 1000)).toBe(0);
});

test('does not make up for a long pause with a burst', () => {
  const limit = new RateLimit();
  limit.setRate(100, 0);
  expect(limit.delay(limit.reserve(125, 60_000), 60_000)).toBe(1000);
});
