import { currentDetails } from '../../../../workflows/run/details';
import { plainText } from '../../../../workflows/run/markdown';

test.each([
  ['shop.film_actor-2', 'shop.film_actor-2'],
  ['_a_ *b* `c`', '\\_a\\_ \\*b\\* \\`c\\`'],
  ['[x](y) <b>', '\\[x\\]\\(y\\) \\<b\\>'],
  ['a; b/c = 5%?', 'a; b/c = 5%?'],
  [`the job's --drop 'ks."Old"' 1/2`, `the job's \\-\\-drop \`'ks."Old"'\` \`1/2\``],
  ['"`*a*`"', '"\\`\\*a\\*\\`"'],
  ['a|b\n# c\\', 'a\\|b \\# c\\\\'],
])('keeps %p as text in Markdown', (text, markdown) => {
  expect(plainText(text)).toBe(markdown);
});

test('keeps the details of a job with 2,000 tables within what the UI shows', () => {
  const tables = Array.from({ length: 2000 }, (_, index) => ({ name: `${'.'.repeat(190)}${index}`, read: 1_234_567 }));
  const step = { name: 'export', tasks: 50_000, tasksDone: 1000, rowsDone: 0 };
  const details = currentDetails({ job: 'films', status: 'paused', tables, step });
  expect(Buffer.byteLength(details)).toBeLessThan(20_000);
  expect(details).toMatch(/1,000 of 50,000 tasks.*: 1,234,567 read\n.*1,950 more.*Send the update `resume`/s);
});

test("a verdict's commands are code, and a name's backtick opens none", () => {
  const step = { name: 'verify', tasks: 0, tasksDone: 0, rowsDone: 0 };
  const verdict = 'Run `cassferry rejects JOB` for a`[b](c).';
  expect(currentDetails({ job: 'j', status: 'completed', tables: [], step, verdict }).split('\n')[0]).toBe(
    'Run `cassferry rejects JOB` for a\\`\\[b\\]\\(c\\)\\.',
  );
});
