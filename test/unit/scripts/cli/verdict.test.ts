import type { TableResult } from '../../../../model/results/results';
import { jobOutcome } from '../../../../scripts/cli/output/job-outcome';

const film = { name: 'film', read: 1000, written: 1000, rejected: 0, expired: 0, duplicates: 0 };
const found = (counts = {}) => ({ verify: { missing: 0, extra: 0, different: 0, ...counts } });

function outcome(changes: Partial<TableResult>, verified?: boolean) {
  return jobOutcome({ job: 'j', status: 'completed', tables: [{ ...film, ...changes }], verified }, 'j.yaml');
}

test.each([
  [found(), 'Verified: the target matches the export.'],
  [
    found({ repaired: 2, deleted: 1 }),
    'Verified: the target matches the export, after 2 rows were repaired and 1 row was deleted.',
  ],
  [{ ...found(), losses: ['cut'] }, 'Verified: the target matches the export. See the loss or warning below.'],
])('a target that matches is verified: %j', (table, line) => {
  expect(outcome(table, true)).toMatchObject({ lines: { 0: line }, json: { verdict: line }, exitCode: 0 });
});

test.each([
  [
    { ...found({ extra: 101 }), to: 'shop.film' },
    /101 extra rows.*`cassferry verify j.yaml --delete-extra shop.film`/,
    0,
  ],
  [{ ...found({ extra: 1 }), to: 'shop."Film"' }, /1 extra row,.*--delete-extra 'shop."Film"'`/, 0],
  [found({ newer: 2 }), /2 newer rows.*`cassferry verify j.yaml --exact`/, 0],
  [{ ...found({ duplicates: 3 }), duplicates: 3 }, /3 duplicate rows.*`cassferry rejects j.yaml`/, 0],
  [
    { ...found({ rejected: 1000 }), written: 0, rejected: 1000 },
    /1,000 rejected rows, with 1,000 rows read.*rejects j.yaml`/,
    3,
  ],
  [{ ...found({ rejected: 4 }), written: undefined, rejected: undefined }, /4 rejected rows/, 0],
])('rows that a verification tolerates are still named in the first line: %j', (table, line, exitCode) => {
  const ended = outcome(table, true);
  expect(ended).toMatchObject({ lines: { 0: expect.stringMatching(line) }, json: { verified: true }, exitCode });
  expect(ended.lines.join('\n')).not.toMatch(/verified|matches/i);
});

test('a repair is advised although rejected rows outnumber the missing ones, and not for rows that it must keep', () => {
  expect(outcome({ ...found({ missing: 1, rejected: 9 }), rejected: 9 }, false).lines[0]).toContain('--repair');
  expect(outcome(found({ missing: 2, kept: 2 }), false).lines[0]).toMatch(/^(?!.*--repair).*tombstone keeps 2 rows/);
});

test('no deletion is advised where the export is a part of the source', () => {
  const [line] = outcome({ ...found({ extra: 99 }), to: 'shop.film', partial: 'it has a filter' }, true).lines;
  expect(line).toMatch(/^(?!.*--delete-extra).*99 extra rows.*it has a filter/);
});

test.each([
  [{ written: 998, rejected: 2 }, /^Imported 998 of 1,000 rows, with 2 rejected rows\..*`cassferry verify j.yaml`/],
  [{ written: undefined }, /^Exported 1,000 rows\.$/],
  [{ written: undefined, rejected: 2 }, /^Exported 998 of 1,000 rows, with 2 rejected rows\./],
])('a job with no verification claims none: %j', (table, line) => {
  expect(outcome(table).lines[0]).toMatch(line);
});
