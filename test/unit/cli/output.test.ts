import type { JobProgress, JobResult } from '../../../model/results';
import { exitCodeOf, jobOutcome } from '../../../scripts/cli/job-outcome';
import { ProgressMeter, progressLine } from '../../../scripts/cli/progress-meter';
import { StatusArea } from '../../../scripts/cli/status-area';
import { printableJson, rowLines, table } from '../../../scripts/cli/text';

const film = { name: 'film', read: 1000, written: 1000, rejected: 0, expired: 0, duplicates: 0 };
const same = { missing: 0, extra: 0, different: 0 };
const result = (changes: Partial<JobResult>): JobResult => ({
  job: 'j',
  status: 'completed',
  tables: [film],
  ...changes,
});

test.each<[string, Partial<JobResult>, number]>([
  ['done', {}, 0],
  ['staged only', { tables: [{ name: 'film', read: 1 }] }, 0],
  ['repaired', { verified: true, tables: [{ ...film, verify: { ...same, missing: 2, repaired: 2 } }] }, 0],
  ['rejects', { verified: true, tables: [{ ...film, rejected: 1 }] }, 3],
  ['differences before rejects', { verified: false, tables: [{ ...film, rejected: 1 }] }, 4],
  ['differences by their counts', { tables: [{ ...film, verify: { ...same, extra: 1 } }] }, 4],
  ['failure before differences', { status: 'failed', verified: false }, 1],
  [
    'a wrong job before failure',
    { status: 'failed', error: { message: 'm', type: 'JobError' } as JobResult['error'] },
    2,
  ],
  ['cancelled', { status: 'cancelled' }, 1],
])('the exit code of a job: %s', (_, changes, code) => {
  expect(exitCodeOf(result(changes))).toBe(code);
});

test('a result shows counts, losses and what to do next', () => {
  const tables = [
    { ...film, written: 998, rejected: 2, verify: { ...same, missing: 5 }, losses: ['at: cut'] },
    { name: 'actor', read: 200 },
  ];
  expect(jobOutcome(result({ tables, verified: false, exportId: 'e1' }), 'my job.yaml').lines).toEqual([
    'table   read  written  rejected  expired  duplicates  missing  extra  different',
    'film   1,000      998         2        0           0        5      0          0',
    'actor    200',
    '(all)  1,200      998         2        0           0        5      0          0',
    '',
    'loss in film: at: cut',
    '',
    'Job j completed, with export e1.',
    'The target differs from the export.',
    "To rewrite missing and different rows: cassferry verify 'my job.yaml' --repair",
    "2 rows were rejected. To see why: cassferry rejects 'my job.yaml'",
  ]);
});

test('no control character of a name or a value is printed raw, and JSON keeps its value', () => {
  const odd = 'a\u001b[2J\n\r\u0007\u007f\u009b\u202eb';
  expect(table([[odd]])).toEqual(['a\\u001b[2J\\n\\r\\u0007\\u007f\\u009b\\u202eb']);
  const wide = rowLines(Array(9).fill(odd), [Array(9).fill(odd)]);
  expect([...wide, printableJson(odd)].join('')).toMatch(/^[ -~…]+$/);
  expect(JSON.parse(printableJson({ [odd]: odd }))).toEqual({ [odd]: odd });
});

describe('progress', () => {
  const at = (rowsDone: number, changes = {}, status: JobProgress['status'] = 'running'): JobProgress => ({
    ...result({ status }),
    step: { name: 'export', tasks: 10, tasksDone: 4, rows: 10_000, rowsDone, ...changes },
  });

  test('has a bar, the recent rate and the time left', () => {
    const meter = new ProgressMeter();
    meter.read(at(3000), 0);
    expect(progressLine(meter.read(at(4000), 2000), 120)).toBe(
      'export  ████████░░░░░░░░░░░░  40%  4,000 of 10,000 rows  500 rows/s  12 s left',
    );
  });

  test('shortens the bar before the figures', () => {
    const reading = {
      progress: at(4_000_000, { rows: 10_000_000 }),
      share: 0.4,
      rowsPerSecond: 50_000,
      secondsLeft: 120,
    };
    expect(progressLine(reading, 79)).toBe(
      'export  ██░░░  40%  4,000,000 of 10,000,000 rows  50,000 rows/s  2 min 0 s left',
    );
  });

  test('takes no rate from kept work, a lost attempt, a pause or another step', () => {
    const meter = new ProgressMeter();
    const readings = [at(0), at(9000), at(8000), at(8000, {}, 'paused'), at(9000, { name: 'import' })];
    expect(readings.map((progress, index) => meter.read(progress, index * 2000).rowsPerSecond)).toEqual(
      Array(5).fill(undefined),
    );
  });

  test('goes by tasks once the estimate has been passed', () => {
    expect(progressLine(new ProgressMeter().read(at(12_000), 0))).toBe('export  40%  12,000 rows');
  });

  test('is redrawn on a terminal, and is plain and sparse elsewhere', () => {
    const shown = (isTTY: boolean): string => {
      const written: string[] = [];
      const area = new StatusArea({ isTTY, columns: 6, write: (text) => written.push(text) }, 'xterm');
      area.show('one', 'a', 0);
      area.show('two', 'a', 1000);
      area.note('note');
      area.show('three!!', 'b', 2000);
      area.clear();
      return written.join('').replaceAll('\r\u001b[2K', '<');
    };
    expect(shown(true)).toBe('<one<two<note\ntwo<three<');
    expect(shown(false)).toBe('one\nnote\nthree!!\n');
  });
});
