import { randomBytes } from 'node:crypto';
import { attemptsOf } from '../../../../activities/report/inputs/table-work';
import { phaseTiming } from '../../../../activities/report/inputs/timing';
import { reportVerdict } from '../../../../activities/report/report-verdict';
import { lz4Length } from '../../../../activities/report/storage/compression';
import { storageImpact } from '../../../../activities/report/storage/impact';
import { copiesIn } from '../../../../activities/report/storage/replicas';
import { parseTableStats } from '../../../../activities/report/storage/table-stats';
import { runNodetool } from '../../../../connectors/cassandra/cluster/nodetool';
import { TimeSheet } from '../../../../model/task/time-sheet';
import { reportPage } from '../../../../scripts/cli/report/page';
import { largeReport } from '../../../support/report/large-report';

const clock = { now: 0, idle: 0 };
jest.mock('node:perf_hooks', () => ({
  performance: {
    now: () => clock.now,
    get nodeTiming() {
      return { idleTime: clock.idle };
    },
  },
}));

test('only idle time inside a call is waiting, and all time is counted once', async () => {
  const pass = async (idle: number, busy: number) => {
    clock.idle += idle;
    clock.now += idle + busy;
  };
  const time = new TimeSheet();
  await time.during('source', async () => {
    await pass(100, 10);
    await time.during('worker', () => pass(20, 5));
    await time.during('held', () => pass(30, 2));
    await pass(1, 0);
  });
  expect(time.take()).toEqual({ source: 101, worker: 37, held: 30 });
  expect(time.take()).toEqual({ worker: 0 });
});

test("a phase's times join a chunk's segments, and leave out a break and unfinished chunks", () => {
  const period = (task: number, from: number, to: number, rows: number, isLast = true) => {
    return { task, startedAt: from * 1000, endedAt: to * 1000, rows, isLast, spent: { source: 1 } };
  };
  const periods = [
    period(0, 0, 10, 100, false),
    period(0, 100, 120, 500),
    period(1, 0, 10, 200),
    period(2, 5, 6, 7, false),
  ];
  const timing = phaseTiming([{ name: 't', periods }]);
  expect(timing).toMatchObject({ elapsedMs: 120_000, activeMs: 30_000, rows: 807, spentMs: { source: 4 } });
  expect([0, 5, 50, 119].map((second) => timing.rowsPerSecond[second])).toEqual([30, 37, 0, 25]);
  expect(timing.tables).toEqual([
    { name: 't', tasks: 2, medianMs: 10_000, slowestMs: 30_000, slowestTask: 0, timeSkew: 1.5, rowSkew: 1.5 },
  ]);
  expect(timing.durations).toEqual([
    { upToMs: 16_384, tasks: 1 },
    { upToMs: 32_768, tasks: 1 },
  ]);
});

test('nodes hold all replicas and are never fewer than those, and one estimate makes a total an estimate', () => {
  const table = (name: string, bytes: number, measured: boolean) => ({
    ...{ name, from: 'one_source', source: { bytes: 7, measured: true } },
    ...{ compressed: { bytes, measured }, replicas: { count: 3, measured: true } },
  });
  const tables = [table('a', 1e12, true), table('b', 0.4e12, false), { name: 'staged only' }];
  expect(storageImpact(tables, 1e12)).toMatchObject({
    total: { source: { bytes: 7 }, replicated: { bytes: 4.2e12, measured: false, tables: 2 } },
    nodes: 5,
  });
  expect(storageImpact(tables, 9e12).nodes).toBe(3);
});

test.each([
  [{ class: 'org.apache.cassandra.locator.SimpleStrategy', replication_factor: '2' }, 2],
  [{ class: 'NetworkTopologyStrategy', east: '3', west: '2' }, 5],
  [{ replication_factor: 3 }, 6],
  [{ replication_factor: 3, west: 0 }, 3],
])('%j makes %i copies in two datacenters', (replication, copies) => {
  expect(copiesIn(replication, 2)).toBe(copies);
});

test('LZ4 cannot shrink noise, and stores a repeat as one match', () => {
  const noise = randomBytes(1000);
  expect(lz4Length(noise)).toBeGreaterThan(1000);
  expect(lz4Length(Buffer.concat([noise, noise, noise]))).toBeLessThan(1030);
});

test('tablestats gives the size before compression from the data files alone', () => {
  const stats = (ratio: number) => ({
    ...{ space_used_live: '100000', memtable_data_size: '5', sstable_compression_ratio: ratio },
    compression_metadata_off_heap_memory_used: '80',
  });
  const output = `A warning {from the JVM}\n${JSON.stringify({ k: { tables: { packed: stats(0.25), plain: stats(-1) } } })}`;
  const named = (table: string) => ({ keyspace: 'k', table, columns: [], options: {} });
  expect(parseTableStats(output, [named('packed'), named('plain')])).toEqual([
    { compressed: 100_000, uncompressed: 100_000 + 10 * 16_384 * 0.75, unflushed: 5 },
    { compressed: 100_000, uncompressed: 100_000, unflushed: 5 },
  ]);
  expect(() => parseTableStats(output, [named('other')])).toThrow('no sizes for k.other');
  expect(() => parseTableStats('Connection refused', [])).toThrow('not JSON');
});

test('a failure of nodetool repeats what it said, less its password', async () => {
  const words = ['sh', '-c', 'echo "refused $*" >&2; exit 3', 'nodetool', '-pw', 'hunter2'];
  await expect(runNodetool(words, new AbortController().signal)).rejects.toThrow(
    'code 3 and printed "refused -pw ***"',
  );
});

test('a page of 500 tables and 50,000 chunks is small, and no name adds a tag to it', () => {
  const [page, plain] = [reportPage(largeReport()), reportPage(largeReport('plain'))];
  expect(page.match(/<[^>]*>/g).length).toBe(plain.match(/<[^>]*>/g).length);
  expect(page).toContain('&#60;script&#62;alert(1)');
  expect(page).not.toMatch(/<script|<img|NaN|undefined|Infinity/);
  expect(page.length).toBeLessThan(600_000);
});

test('a resumed part is credited to all of its attempts', () => {
  const earlierAttempts = [{ startedAt: 0, endedAt: 160_000, rows: 8000 }];
  const part = { task: 0, startedAt: 170_000, endedAt: 190_000, rows: 9000, isLast: true, spent: { held: 20_000 } };
  expect(phaseTiming([{ name: 't', periods: attemptsOf({ ...part, earlierAttempts }) }])).toMatchObject({
    ...{ rows: 9000, elapsedMs: 190_000, activeMs: 180_000, spentMs: { interrupted: 160_000, held: 20_000 } },
    tables: [{ tasks: 1, slowestMs: 180_000 }],
  });
});

test.each([
  [{}, /^Verified/],
  [{ verify: { missing: 0, extra: 7, different: 0 } }, /^The target differs.* 7 extra rows/],
  [{ verified: undefined, verify: undefined }, /^Imported/],
  [{ verified: undefined, progress: { phase: 'import', done: 0, all: 1 } }, /^The import is unfinished/],
])('a report starts with its verdict: %j', (changes, verdict) => {
  const [first, second] = largeReport().tables;
  const report = { ...largeReport(), tables: [first, { ...second, ...changes }] };
  const page = reportPage({ ...report, verdict: reportVerdict(report, 'job.yaml') });
  expect(/class="verdict.*?">(.*)/.exec(page)[1]).toMatch(verdict);
});
