import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { exportLines } from '../../../../../scripts/dev/setup/shell';

test('a shell that evaluates the export lines gets every value back unchanged', () => {
  const awkward = ['', "it's", '$(echo no) `echo no` $HOME', 's3://b/p?endpoint=http://h:1&x=*', 'a\nb', '~', '\\'];
  const values = [...awkward, ...fc.sample(fc.string(), { seed: 1, numRuns: 200 })];
  const variables = Object.fromEntries(values.map((value, index) => [`VALUE_${index}`, value]));
  const names = Object.keys(variables).map((name) => `"$${name}"`);
  const script = `${exportLines(variables)}printf '%s\\0' ${names.join(' ')}`;

  const printed = execFileSync('sh', ['-c', script], { encoding: 'utf8' });

  expect(printed.split('\0').slice(0, -1)).toEqual(values);
});
