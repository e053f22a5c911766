import { gzipSync } from 'node:zlib';
import { MAX_RECORD_BYTES } from '../../../../../connectors/files/csv/parse/record-scanner';
import { JobError, RefusedError } from '../../../../../model/errors/errors';
import { csvFolder, lines, numberedRows } from '../../../../support/files/csv';

const { stage, preview } = csvFolder();

describe('a bad line', () => {
  it('is a reject with its number and all its text, and does not affect the lines after it', async () => {
    const staged = await stage(
      lines(
        'id,v',
        '1,"two',
        'lines"',
        '2,a,b',
        '',
        '3',
        '4,"open',
        '5,fine',
        '6,"a"b',
        '7,"fine"',
        '8,"x',
        'y",z',
        '9,"end',
      ),
    );
    expect(staged.rows.map(String)).toEqual(['1,two\nlines', '5,fine', '7,fine']);
    expect(staged.lines).toEqual([2, 8, 10]);
    expect(staged.rejects).toMatchObject([
      { id: '2', v: 'a,b', _line: '4', _reason: 'the line has 3 fields, not 2' },
      { id: '3', v: null, _line: '6', _reason: 'the line has 1 field, not 2' },
      { id: '4', v: '"open', _line: '7', _reason: expect.stringMatching(/quote is not closed/) },
      { id: '6', v: '"a"b', _line: '9' },
      { id: '8', v: 'x\ny,z', _line: '11', _reason: 'the row, which ends on line 12, has 3 fields, not 2' },
      { id: '9', v: '"end', _line: '13' },
    ]);
    expect(staged.types).toEqual(['int', 'text']);
  });

  it('is not taken for a row with a separator at its end', async () => {
    const { rows, rejects } = await stage(lines('id,name,note', '1,Ann,', '2,Lee, Bo,', '3,Cy,'));
    expect([rows.length, rejects[0]._line]).toEqual([2, '3']);
  });

  it('names its file where there are several', async () => {
    const { rejects } = await stage({ 'a.csv': 'id,v\n1,a\n', 'b.csv': 'id,v\n2,b\n3\n' });
    expect(rejects).toMatchObject([{ _line: '3', _reason: expect.stringMatching(/b\.csv/) }]);
  });

  it('C4: is rejected for bytes that are not text, with their place and the setting', async () => {
    const file = Buffer.from('id,v\n1,a\xe9b\n2,\xc3\xa9\n', 'latin1');
    const { rows, rejects, warnings } = await stage(file);
    expect(rows).toEqual([['2', 'é']]);
    expect(rejects).toMatchObject([
      { id: '1', v: 'a\\xE9b', _column: 'v', _line: '2', _reason: expect.stringMatching(/^byte 2 .*csv\.encoding/) },
    ]);
    expect(warnings).toMatch(/line 2 .*csv\.encoding/);
    expect((await stage(file, { columns: ['id'] })).rejects).toEqual([]);
  });

  it.each([
    ['one stray byte', 'id,v\n1,a\xe9b\n2,b\n'],
    ['Russian', 'id,v\n1,\xcc\xee\xf1\xea\xe2\xe0\n2,b\n'],
    ['Polish', 'id,v\n1,Wroc\xb3aw Krak\xf3w\n2,b\n'],
  ])('C4: is not taken for Windows-1252 with %s', async (_, text) => {
    expect(await stage(Buffer.from(text, 'latin1'))).toMatchObject({ rows: [['2', 'b']], rejects: [{ _line: '2' }] });
  });

  it.each([
    ['utf-16', Buffer.from('\ufeffid,v\n1,a\ud83d\n2,b\n', 'utf16le')],
    ['shift_jis', Buffer.from('id,v\n1,a\x85\x85\n2,b\n', 'latin1')],
  ])('C4: is rejected for what %s cannot decode', async (encoding, file) => {
    expect(await stage(file, { csv: { encoding } })).toMatchObject({ rows: [['2', 'b']], rejects: [{ _line: '2' }] });
  });

  it('counts against maxRejects', async () => {
    await expect(stage('id,v\n1,a\n2\n3\n4,b\n', { maxRejects: 1 })).rejects.toThrow(/2 rows were rejected/);
  });
});

describe('the limit on a row', () => {
  const start = lines('id,v', ...Array.from({ length: 10 }, (_, id) => `${id},a`));
  const long = (filling: string) => Buffer.alloc(MAX_RECORD_BYTES + 100_000, filling);

  it.each([
    ['a header', '', 'x', 1],
    ['a line', `${start}10,`, 'x', 12],
    ['a quoted field of many lines', `${start}10,"`, `${'x'.repeat(999)}\n`, 12],
  ])('refuses %s past it', async (_, before, filling, line) => {
    await expect(stage(Buffer.concat([Buffer.from(before), long(filling)]))).rejects.toThrow(
      new RegExp(`line ${line} of .* limit of 32 MiB`),
    );
  });

  it('does not count the good rows after an open quote', async () => {
    const file = Buffer.concat([Buffer.from(`${start}10,"open\n`), long(`11,${'x'.repeat(9996)}\n`)]);
    const { rows, rejects } = await stage(file, { columns: ['id'] });
    expect([rows.length, rejects.length]).toEqual([10 + Math.ceil((MAX_RECORD_BYTES + 100_000) / 10_000), 1]);
  });

  it('lets a large value through', async () => {
    const value = 'a "b"\n'.repeat(500_000);
    const { rows } = await stage(`id,v\n1,"${value.replaceAll('"', '""')}"\n`);
    expect(rows[0][1] === value).toBe(true);
  });
});

describe('a file that cannot be read', () => {
  it.each<[string, string | Buffer, RegExp]>([
    ['an empty one', '', /is empty/],
    ['a spreadsheet', 'PK\x03\x04rest', /spreadsheet.*save it as CSV/],
    ['a gzip that is cut short', gzipSync(numberedRows(5000).text).subarray(0, -100), /damaged or truncated/],
    [
      'a header in a code page',
      Buffer.from('\xe3\xee\xf0\xee\xe4\n1\n', 'latin1'),
      /header .* not valid text.*csv\.encoding/,
    ],
    ['too many columns', Array.from({ length: 2001 }, (_, index) => `c${index}`).join(), /limit is 2000/],
  ])('is refused: %s', async (_, content, message) => {
    const staging = stage(content);
    await expect(staging).rejects.toThrow(message);
    await expect(staging).rejects.toThrow(RefusedError);
  });

  it.each([
    [{ csv: { encoding: 'klingon' } }, /csv\.encoding: klingon is unknown/],
    [{ csv: { dateFormat: 'dd/MM/yyyy' } }, /csv\.dateFormat: .*strptime/],
    [{ csv: { timestampFormat: '%F %I:%M' } }, /both %I and %p/],
    [{ csv: { delimiter: '"' } }, /csv\.delimiter/],
    [{ types: { id: 'integr' } }, /types\.id: integr is not a CQL type/],
  ])('is a mistake in the job with %j', async (settings, message) => {
    const describing = preview('id\n1\n', settings);
    await expect(describing).rejects.toThrow(message);
    await expect(describing).rejects.toThrow(JobError);
  });
});
