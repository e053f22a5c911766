import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { readPlainSpan } from '../../../../../connectors/files/csv/plain-span';
import { csvFolder } from '../../../../support/files/csv';

jest.mock('../../../../../connectors/files/csv/plain-span', () => {
  const real = jest.requireActual('../../../../../connectors/files/csv/plain-span');
  return { ...real, readPlainSpan: jest.fn(real.readPlainSpan) };
});

const { stage } = csvFolder();
const HEADER = ['words', 'whole', 'price', 'cents', 'flag', 'more'];
/** Enough text for DuckDB to be given the lines. */
const FILLER = Array.from({ length: 40 }, (_, row) => [
  `w${row}`,
  `${row}`,
  '1.25',
  '0.05',
  'true',
  'x'.repeat(30_000),
]);

const texts = fc.constantFrom(
  ...['', '""', 'a', ' a ', '\\N', '"\\N"', 'NULL', '#', "'", 'a\\', '"a\\"', '\ufeffa', 'größe 😀', 'a\0b'],
  ...['"a,;\t|b"', '"a""b"', '""""', '" "', '"a\rb"', '""""""'],
);
const row = fc.tuple(
  texts,
  fc.constantFrom('', '""', '0', '-2147483648', '"7"', '9223372036854775807'),
  fc.constantFrom('', '""', '-0.50', '"3"', '12345678901234567890.123456789'),
  fc.constantFrom('', '""', '-0.50', '"3.10"', '1234567890123456789012345.67'),
  fc.constantFrom('', '""', 'TRUE', '"false"', 'fAlse'),
  texts,
);

/** A compressed file is always converted row by row, which makes it the reference. */
async function isReadPlainly(text: string, settings: object): Promise<boolean> {
  const essence = async (content: string | Buffer) => {
    const { types, rows, lines, rejects } = await stage(content, settings);
    return { types, rows, lines, rejects: rejects.map(({ _line, _reason }) => [_line, _reason]) };
  };
  jest.mocked(readPlainSpan).mockClear();
  const reference = await essence(gzipSync(text, { level: 1 }));
  expect(readPlainSpan).not.toHaveBeenCalled();
  expect(await essence(text)).toEqual(reference);
  return jest.mocked(readPlainSpan).mock.calls.length > 0;
}

test('plain lines give the rows that conversion gives', async () => {
  const file = fc.record({
    rows: fc.array(row, { minLength: 12, maxLength: 30 }),
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    lineEnd: fc.constantFrom('\n', '\r\n'),
    lastEnds: fc.constantFrom(1, 3),
  });
  const holds = fc.asyncProperty(file, async ({ rows, delimiter, lineEnd, lastEnds }) => {
    const filled = rows.filter((values) => values.some((value) => value !== ''));
    const lines = [HEADER, ...filled, ...FILLER].map((values) => values.join(delimiter));
    const csv = { delimiter, quoting: 'double', decimal: '.', header: true };
    expect(await isReadPlainly(lines.join(lineEnd) + lineEnd.repeat(lastEnds), { csv })).toBe(true);
  });
  await fc.assert(holds, { seed: 20261224, numRuns: 10, endOnFailure: true });
});

const fileWith = (line: string): string =>
  [HEADER, ...FILLER.slice(0, 20), line, ...FILLER.slice(20)].map(String).join('\n');

test.each([
  ['a last line with no end', 'a,1,1,1.00,true,b', {}, true],
  ['columns in another order', 'a,1,1,1.00,true,b', { columns: ['price', 'words'] }, true],
  ['a blank line', '', {}, false],
  ['a repeated header', String(HEADER), {}, false],
  ['a line break in quotes', '"a\nb",1,1,1.00,true,b', {}, false],
  ['one CRLF', 'a,1,1,1.00,true,b\r', {}, false],
  ['a stray CR', 'a\rb,1,1,1.00,true,b', {}, false],
  ['a stray quote', ' "a",1,1,1.00,true,b', {}, false],
  ['a space after a quote', '"a" ,1,1,1.00,true,b', {}, false],
  ['too few fields', 'a,1', {}, false],
  ['a very long line', `a,1,1,1.00,true,${'x'.repeat(300_000)}`, {}, false],
  ['a number that a cast would round', 'a,1.5,1,1.00,true,b', { types: { whole: 'int' } }, false],
  ['a number that is too large', 'a,3000000000,1,1.00,true,b', { types: { whole: 'int' } }, false],
  ['a null marker', 'NA,1,1,1.00,true,b', { csv: { null: 'NA' } }, false],
  ['a filter', 'a,1,1,1.00,true,b', { filter: 'whole > 3' }, false],
])('%s gives those rows too', async (_, line, settings, isPlain) => {
  expect(await isReadPlainly(fileWith(line), settings)).toBe(isPlain);
});

test('each chunk is checked on its own, and keeps its line numbers', async () => {
  const lines = [HEADER, ...FILLER, '', ...FILLER, ...FILLER].map(String);
  expect(await isReadPlainly(lines.join('\n'), { split: { rows: FILLER.length } })).toBe(true);
  expect(jest.mocked(readPlainSpan).mock.calls.map(([, , { line }]) => line)).toEqual([2, 83]);
});
