import { signalInterval } from '../../../../activities/temporal/counts-signal';
import { TaskCounter } from '../../../../activities/temporal/task-counter';
import { ProgressMeter } from '../../../../model/results/progress';
import type { JobProgress } from '../../../../model/results/results';
import { progressLine } from '../../../../scripts/cli/terminal/progress-line';

const at = (rowsDone: number, changes = {}, status: JobProgress['status'] = 'running'): JobProgress => ({
  job: 'j',
  status,
  tables: [],
  step: { name: 'export', tasks: 10, tasksDone: 0, rows: 10_000, rowsDone, ...changes },
});

/** The speed after each reading, with two seconds between them. */
function speeds(...readings: JobProgress[]) {
  const meter = new ProgressMeter();
  return readings.map((progress, index) => {
    meter.add(progress, index * 2000);
    return meter.speed(progress);
  });
}

test('a line has a bar, the recent rate, the limit and the time left', () => {
  const [, speed] = speeds(at(3000), at(4000));
  expect(progressLine(at(4000, { ...speed, maxRowsPerSecond: 600 }), 120)).toBe(
    'export  ████████░░░░░░░░░░░░  40%  4,000 of 10,000 rows  500 rows/s  limit 600/s  12 s left',
  );
});

test('a stage whose name in JSON is that of 0.1.0 is shown in plain words', () => {
  expect(progressLine(at(0, { name: 'seal export', rows: undefined }))).toBe('finalize export  0 of 10 done');
});

test('the bar is shortened before the figures', () => {
  expect(progressLine(at(4_000_000, { rows: 10_000_000, rowsPerSecond: 50_000, secondsLeft: 120 }), 79)).toBe(
    'export  ██░░░  40%  4,000,000 of 10,000,000 rows  50,000 rows/s  2 min 0 s left',
  );
});

test('no rate is taken from kept work, a pause, another limit or another step', () => {
  const capped = { maxRowsPerSecond: 5 };
  const readings = [at(0), at(8000), at(8000, {}, 'paused'), at(8100), at(8200, capped), at(9000, { number: 2 })];
  expect(speeds(...readings)).toEqual(Array(6).fill({}));
});

test('readings that are minutes apart still give a rate', () => {
  const meter = new ProgressMeter();
  meter.add(at(1000), 0);
  meter.add(at(4000), 300_000);
  expect(meter.speed(at(4000))).toEqual({ rowsPerSecond: 10, secondsLeft: 600 });
});

test('the percentage does not fall back when an export passes its estimate', () => {
  const lines = [at(5900), at(12_000, { tasksDone: 5 }), at(20_000, { tasksDone: 10 })].map((one) => progressLine(one));
  expect(lines).toEqual([
    'export  59%  5,900 of 10,000 rows',
    'export  12,000 rows  5 of 10 done',
    'export  100%  20,000 rows',
  ]);
});

test("a retry's row count stays the same until it has caught up, and each attempt keeps its time", () => {
  let heartbeat = { rows: 0, written: undefined, attempts: undefined };
  for (let attempt = 1; attempt <= 20; attempt++) {
    const tally = new TaskCounter(heartbeat);
    tally.advanceTo(1, 1);
    expect(tally.rows).toBe(Math.max(1, heartbeat.rows));
    tally.advanceTo(attempt * 100, attempt * 90);
    heartbeat = { rows: tally.rows, written: tally.written, attempts: tally.attempts(Date.now() + 60_000) };
  }
  const total = (of): number => heartbeat.attempts.reduce((sum, one) => sum + of(one), 0);
  expect(heartbeat).toMatchObject({ rows: 2000, written: 1800, attempts: { length: 8 } });
  expect(total(({ rows }) => rows)).toBe(2000);
  expect(total(({ startedAt, endedAt }) => endedAt - startedAt)).toBeGreaterThanOrEqual(20 * 60_000);
});

test.each([100, 50_000])('a task of 30 days leaves a history within the limits, with signals of %i bytes', (bytes) => {
  const history = { historyLength: 100, historySize: 0 };
  for (let age = 0; age < 30 * 86_400_000; age += signalInterval(2000, age, history)) {
    history.historyLength += 4;
    history.historySize += bytes + 400;
  }
  expect(history.historyLength).toBeLessThan(10_240);
  expect(history.historySize).toBeLessThan(50 << 20);
  expect(signalInterval(2000, 3_600_000, { historyLength: 4000 })).toBe(10_000);
});
