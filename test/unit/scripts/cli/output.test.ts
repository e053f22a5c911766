import type { JobResult } from '../../../../model/results/results';
import { exitCodeOf, jobOutcome } from '../../../../scripts/cli/output/job-outcome';
import { StatusArea } from '../../../../scripts/cli/terminal/status-area';
import { printableJson, rowLines, table } from '../../../../scripts/cli/terminal/text';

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
  expect(jobOutcome(result({ tables, verified: false, exportId: 'e1' }), 'job.yaml').lines).toEqual([
    expect.stringMatching(
      /^The target differs .* 5 missing rows and 2 rejected rows.*`cassferry verify job.yaml --repair`/,
    ),
    '',
    'table   read  written  rejected  expired  duplicates  missing  extra  different',
    'film   1,000      998         2        0           0        5      0          0',
    'actor    200',
    '(all)  1,200      998         2        0           0        5      0          0',
    '',
    'loss in film: at: cut',
    '',
    'Job j completed, with export e1.',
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
