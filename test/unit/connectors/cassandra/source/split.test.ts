import { Ring, splitByReplicas } from '../../../../../connectors/cassandra/cluster/ring';
import { splitRing } from '../../../../../connectors/cassandra/source/split';
import { MAX_TOKEN, MIN_TOKEN } from '../../../../../model/hashing/murmur3';

test.each([
  ['an empty table', {}, { rows: 0, bytes: 0 }, 1],
  ['a modest table', {}, { rows: 100_000, bytes: 1e6 }, 4],
  ['narrow rows', {}, { rows: 10_000_000, bytes: 1e8 }, 50],
  ['wide rows', {}, { rows: 1000, bytes: 960 << 20 }, 20],
  ['no estimate, on three nodes', {}, undefined, 48],
  ['split.rows', { rows: 300 }, { rows: 1000, bytes: 1e9 }, 4],
  ['G3: split.chunks', { chunks: 2000 }, { rows: 1000, bytes: 1e4 }, 2000],
])('the ranges for %s tile the ring', (_, split, estimate, count) => {
  const { chunks } = splitRing({ name: 't', split }, estimate, 3);
  expect(chunks).toHaveLength(count);
  expect([...chunks.map(([start]) => start), String(MAX_TOKEN)]).toEqual([
    String(MIN_TOKEN),
    ...chunks.map(([, end]) => end),
  ]);
});

test('a range is cut only where its replicas change', () => {
  const [a, b] = [
    { host: 'a', port: 1 },
    { host: 'b', port: 1 },
  ];
  const ring = new Ring(
    [[a], [a], [b], [a, b], [b, a]].map((replicas, index) => ({ token: BigInt(index * 10), replicas })),
  );
  const cut = (start: bigint, end: bigint) =>
    splitByReplicas(ring, { start, end }).map((range) => `${range.start}..${range.end}`);
  expect(cut(-5n, 45n)).toEqual(['-5..10', '10..20', '20..40', '40..45']);
  expect(cut(10n, 20n)).toEqual(['10..20']);
  expect(cut(15n, 15n)).toEqual([]);
});
