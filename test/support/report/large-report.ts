import { phaseTiming } from '../../../activities/report/inputs/timing';
import type { Report } from '../../../activities/report/report';
import { storageImpact } from '../../../activities/report/storage/impact';

export const MARKUP = `</td><script>alert(1)</script><img src=x onerror="alert('2')">&amp;`;

/** Made-up figures for 500 tables and 50,000 chunks, with `text` wherever a user's words can stand. */
export function largeReport(text = MARKUP): Report {
  const names = Array.from({ length: 500 }, (_, index) => (index === 499 ? text : `table_${index}`));
  const timing = phaseTiming(
    names.map((name, table) => ({
      name,
      periods: Array.from({ length: 100 }, (_, task) => {
        const startedAt = 1.7e12 + (table * 100 + task) * 500;
        const took = table === 499 && task === 7 ? 900_000 : 2000 + ((task * 7919) % 9000);
        const spent = { source: took / 4, worker: (took * 3) / 4 };
        return { task, startedAt, endedAt: startedAt + took, rows: 1000 * (50 + (table % 90)), isLast: true, spent };
      }),
    })),
  );
  const sizes = names.map((name, index) => {
    const size = (factor: number, measured = true) => ({ bytes: factor * (index + 1) * 1e7, measured });
    const inCassandra = { uncompressed: size(3, false), compressed: size(1.5, false) };
    return { name, source: size(4), staged: size(1), ...inCassandra, replicas: { count: 3, measured: true } };
  });
  const spread = { p50: 4, p99: 4, max: 4e8 };
  const partitions = { partitions: 1e6 + 1, rows: spread, cells: spread, bytes: spread };
  const bins = [
    { upTo: 4, partitions: 1e6 },
    { upTo: 2 ** 29, partitions: 1 },
  ];
  const narrow = [{ upTo: 2 ** 12, partitions: 1e6 + 1 }];
  const key = {
    ...({ kind: 'job', primaryKey: text, accuracy: 'exact', safety: 'safe' } as const),
    ...{ measured: partitions, projected: partitions, histograms: { rows: bins, cells: bins, bytes: narrow } },
    ...{ oversized: 1, fits: false, isTimeBucketed: false, collisions: 0, nullKeys: 0, sharedPartitions: 0 },
  };
  return {
    verdict: `The target differs from the export: 3 missing rows. Run \`cassferry verify ${text} --repair\` to rewrite them.`,
    job: 'warehouse',
    createdAt: '2025-01-01T00:00:00.000Z',
    state: 'imported',
    exportId: 'first',
    location: text,
    tables: names.map((name) => {
      const faults = name === text ? 3 : 0;
      return {
        ...{ name, from: name, to: `shop.${name}`, progress: undefined, warnings: faults ? [text] : [] },
        ...{ read: 1e9, written: 1e9 - faults, rejected: faults, expired: 0, duplicates: 0 },
        verify: { missing: faults, extra: 0, different: 0 },
        verified: faults === 0,
        matches: faults === 0,
        reasons: faults ? [{ column: text, reason: text, rows: faults }] : [],
      };
    }),
    timing: { export: timing },
    storage: storageImpact(sizes, 1e12),
    analysis: {
      ...{ analysisId: 'first', location: text, settings: { growth: 1, maxCells: 1e5, maxBytes: 1e8, sample: 1 } },
      tables: names.map((name, rows) => {
        return { name, basis: 'scan', rows, staticOnlyPartitions: 0, unconvertible: 0, keys: [key], notes: [] };
      }),
    },
    history: [
      {
        id: '1',
        kind: 'approve',
        from: 'dual-write',
        phase: 'read-new',
        at: '2025-01-01T00:00:00.000Z',
        outcome: 'refused',
        by: text,
        reason: text,
        refusal: text,
      },
    ],
    notMeasured: [text],
  };
}
