import fc from 'fast-check';
import { Frequencies } from '../../../../model/analysis/frequencies';
import { analysisIdentity, parseAnalysisJob } from '../../../../model/analysis/parse';
import { analysisOptionsSchema, settingsOf } from '../../../../model/job/analysis-options';

const pieces = fc.array(fc.array(fc.integer({ min: 1, max: 1e9 }), { minLength: 1, maxLength: 120, size: 'max' }), {
  minLength: 1,
});

/** Counts each piece apart, and merges them through JSON, as tasks do. */
function merged(sizes: number[][], mostSizes?: number): Frequencies {
  const all = new Frequencies(mostSizes);
  for (const piece of sizes) {
    const own = new Frequencies(mostSizes);
    for (const size of piece) own.add(size, 1);
    all.merge(JSON.parse(JSON.stringify(own)));
  }
  return all;
}

function spreadOf(sizes: number[]) {
  const sorted = [...sizes].sort((a, b) => a - b);
  const at = (percent: number): number => sorted[Math.ceil((sorted.length * percent) / 100) - 1];
  return { p50: at(50), p99: at(99), max: at(100) };
}

test('percentiles are those of the sorted sizes, and the histogram holds every partition', () => {
  const holds = (sizes: number[][]): void => {
    const all = merged(sizes);
    expect(all.percentiles()).toEqual(spreadOf(sizes.flat()));
    for (const { upTo, partitions } of all.histogram())
      expect(partitions).toBe(sizes.flat().filter((size) => size > upTo / 2 && size <= upTo).length);
    expect(all.histogram().reduce((sum, bin) => sum + bin.partitions, 0)).toBe(sizes.flat().length);
  };
  fc.assert(fc.property(pieces, holds), { seed: 1, numRuns: 40 });
});

test('rounded percentiles are at most 1% high and say so, and the maximum stays exact', () => {
  const holds = (sizes: number[][]): void => {
    const [all, exact] = [merged(sizes, 30), spreadOf(sizes.flat())];
    expect(all.isRounded).toBe(new Set(sizes.flat()).size > 30);
    expect(all.percentiles().max).toBe(exact.max);
    for (const rank of ['p50', 'p99']) {
      expect(all.percentiles()[rank]).toBeGreaterThanOrEqual(exact[rank]);
      expect(all.percentiles()[rank]).toBeLessThanOrEqual(exact[rank] * 1.01);
    }
  };
  fc.assert(fc.property(pieces, holds), { seed: 1, numRuns: 40 });
});

test('sizes and shares are read as people write them', () => {
  expect(settingsOf()).toEqual({ growth: 1, maxCells: 100_000, maxBytes: 100_000_000, sample: 1 });
  const sizes = ['1.5GB', '64 MiB', '500k', '900B', 900].map((maxSize) => settingsOf({ maxSize }).maxBytes);
  expect(sizes).toEqual([1.5e9, 64 * 2 ** 20, 500_000, 900, 900]);
  expect(['5%', '0.05', 0.05].map((sample) => settingsOf({ sample }).sample)).toEqual([0.05, 0.05, 0.05]);
  const bad = [{ sample: 5 }, { sample: '0%' }, { sample: '%' }, { maxSize: '0MB' }, { maxSize: '1XB' }, { growth: 0 }];
  expect(bad.filter((options) => analysisOptionsSchema.safeParse(options).success)).toEqual([]);
});

test('an analysis needs a target key, and other limits make it another analysis', () => {
  const job = (options) => parseAnalysisJob({ name: 'a', tables: [{ from: 'film', to: 'shop.film' }], options });
  expect(() => parseAnalysisJob({ name: 'a', tables: [{ from: 'film' }] })).toThrow(/no key to analyse/);
  expect(analysisIdentity(job({ maxSize: '100MB' }))).toBe(analysisIdentity(job({})));
  expect(analysisIdentity(job({ growth: 3 }))).not.toBe(analysisIdentity(job({})));
});
