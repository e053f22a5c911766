import { csvFolder, lines } from '../../../../support/files/csv';

const { stage, preview } = csvFolder();

const fileOf = (values: readonly string[]): string => lines('id|v', ...values.map((value, id) => `${id}|${value}`));

/** Stages one column `v`. A rejected value gives its reason, after a `!`. */
async function column(values: readonly string[], type?: string, csv = {}) {
  const { rows, rejects, types, warnings } = await stage(fileOf(values), { csv, ...(type && { types: { v: type } }) });
  const byId = new Map([...rows, ...rejects.map(({ id, _reason }) => [id, `!${_reason}`])] as [string, string][]);
  return { type: types[1], values: values.map((_, id) => byId.get(String(id))), warnings };
}

const rejected = (reason: RegExp) => expect.stringMatching(new RegExp(`^!.*${reason.source}`));

describe('inference', () => {
  it.each([
    ['int', ['0', '-2147483648', '2147483647']],
    ['bigint', ['1', '2147483648']],
    ['bigint', ['9007199254740993', '-9223372036854775808']],
    ['varint', ['9223372036854775808', '123456789012345678901234567890']],
    ['decimal', ['1.50', '-0.07', '9999999999999999999.99']],
    ['decimal', ['1.5', '1.50', '2', `0.${'1'.repeat(50)}`]],
    ['date', ['2015-03-04', '0001-01-01', '2016-02-29']],
    ['timestamp', ['2024-03-10 02:30:00', '2024-03-10 02:30:00.125']],
    ['text', ['1', '0422']],
    ['text', ['1', '+1']],
    ['text', ['1', '1E5']],
    ['text', ['1', '-0']],
    ['text', ['1', '0x1F']],
    ['text', ['1.5', 'NaN']],
    ['text', ['true', '1']],
    ['text', ['2024.1.3']],
    ['text', ['2015-03-04', '2015-02-29']],
    ['text', ['2015-03-04', '2015-03-04 10:00:00']],
    ['text', ['2015-03-04 10:00:00', '2015-03-04 10:00:00Z']],
    ['text', ['2015-03-04 10:00:00.000100', '2015-03-04 10:00:00.000900']],
  ])('keeps the values of a %s as they are: %j', async (type, values) => {
    expect(await column(values)).toMatchObject({ type, values });
  });

  it.each([
    ['date', ['2024/01/31', '31 Jan 2024', 'January 31, 2024'], ['2024-01-31', '2024-01-31', '2024-01-31']],
    ['boolean', ['TRUE', 'False', ''], ['true', 'false', null]],
    ['decimal', ['1.25e+03', '1e-05'], ['125E+1', '0.00001']],
    ['uuid', ['123E4567-E89B-12D3-A456-426614174000'], ['123e4567-e89b-12d3-a456-426614174000']],
    [
      'timestamp',
      ['2024-06-01T00:30:00+05:30', '2024-06-01T12:00Z'],
      ['2024-05-31 19:00:00+00', '2024-06-01 12:00:00+00'],
    ],
  ])('reads a %s in its usual spellings', async (type, written, values) => {
    expect(await column(written)).toMatchObject({ type, values });
  });

  it.each([
    [['03/04/2015', '25/12/2015'], /v stays text.*csv\.dateFormat/],
    [['1,234', '12'], /v stays text.*csv\.decimal/],
    [['1', 'n/a', '3'], /v stays text: the value on line 3 .* is not a plain number.*csv\.null/],
  ])('leaves %j as text and names the setting', async (values, warning) => {
    expect(await column(values)).toEqual({ type: 'text', values, warnings: expect.stringMatching(warning) });
  });

  it('does not guess at 1.234 between semicolons', async () => {
    expect(await stage('id;v\n1;1.234\n')).toMatchObject({
      types: ['int', 'text'],
      warnings: expect.stringMatching(/csv\.decimal/),
    });
    expect((await stage('id;v\n1;1.234\n2;0.5\n')).types).toEqual(['int', 'decimal']);
  });

  it('follows the formats and null markers of the job', async () => {
    const timestampFormat = '%m/%d/%Y %I:%M:%S %p';
    expect(
      await column(['02/08/2015 12:43:40 AM', '02/08/2015 12:00:00 PM', 'NA'], undefined, {
        timestampFormat,
        null: 'NA',
      }),
    ).toMatchObject({
      type: 'timestamp',
      values: ['2015-02-08 00:43:40', '2015-02-08 12:00:00', null],
    });
    expect((await column(['04-MAR-15', '1-dec-99'], undefined, { dateFormat: '%d-%b-%y' })).values).toEqual([
      '2015-03-04',
      '1999-12-01',
    ]);
  });

  it('reads every row, where a preview reads a sample and says so', async () => {
    const file = `${lines('id,v') + lines(`1,${'x'.repeat(997)}`).repeat(7000)}0422,x\n`;
    const sampled = await preview(file, { columns: ['id'] });
    expect(sampled.layout.columns[0].cqlType).toBe('int');
    expect(sampled.warnings).toEqual([expect.stringMatching(/only the first \d+ rows/)]);
    expect(sampled.estimatedRows).toBeCloseTo(7000, -1);
    expect((await stage(file, { columns: ['id'] })).types).toEqual(['text']);
  });
});

describe('a declared type', () => {
  it.each<[string, Record<string, string | null | RegExp>, object?]>([
    ['text', { '12': '12', '""': '' }],
    [
      'int',
      {
        '0422': '422',
        ' +1 ': '1',
        '12.0': '12',
        '""': null,
        '1.5': /whole/,
        '2147483648': /range/,
        x: /not a number/,
      },
    ],
    ['tinyint', { '-128': '-128', '128': /range/ }],
    [
      'decimal',
      {
        '1.50': '1.50',
        '1,234.5': '1234.5',
        '\u22121': '-1',
        '1,234': /csv\.decimal/,
        '12,5': /csv\.decimal/,
        NaN: /NaN/,
      },
    ],
    [
      'decimal',
      { '1.234,5': '1234.5', '1\u00a0234,5': '1234.5', '1,234': '1.234', '1.234': '1234', '1.5': /csv\.decimal/ },
      { decimal: ',' },
    ],
    ['bigint', { '1,234': '1234', '9007199254740993': '9007199254740993' }, { decimal: '.' }],
    ['double', { '0.1': '0.1', '-0': '-0.0', NaN: 'nan', '-Infinity': '-inf', '1e999': /range/ }],
    ['boolean', { Y: 'true', '0': 'false', maybe: /neither/ }],
    [
      'date',
      {
        '2015/3/4': '2015-03-04',
        '4 Mar 2015': '2015-03-04',
        'March 4, 2015': '2015-03-04',
        '2015-03-04 00:00': '2015-03-04',
      },
    ],
    ['date', { '2015-02-29': /no such day/, '2015-03-04 10:00': /time of day/, '42067': /csv\.dateFormat/ }],
    ['date', { '03/04/2015': '2015-04-03', '25/12/2015': '2015-12-25' }],
    ['date', { '03/04/2015': '2015-03-04', '12/25/2015': '2015-12-25' }],
    ['date', { '03/04/2015': '2015-04-03', '12/25/2015': /csv\.dateFormat/ }, { dateFormat: '%d/%m/%Y' }],
    [
      'timestamp',
      { '2015-03-04': '2015-03-04 00:00:00+00', '2015-03-04T23:00:00.000001-02:00': '2015-03-05 01:00:00.000001+00' },
    ],
    [
      'timestamp',
      { '2015-03-04 10:00:00.123456789': '2015-03-04 10:00:00.123456789', '2015-03-04 10:00 CST': /not a date/ },
    ],
    ['list<int>', { '[1, 2]': '[1, 2]', '""': null }],
  ])('converts to %s or rejects: %p', async (type, cases, csv = {}) => {
    const expected = Object.values(cases).map((value) => (value instanceof RegExp ? rejected(value) : value));
    expect((await column(Object.keys(cases), type, csv)).values).toEqual(expected);
  });

  it('stops at dates whose order is not shown', async () => {
    await expect(column(['03/04/2015', '05/06/2015'], 'date')).rejects.toThrow(
      /v has ambiguous dates.*csv\.dateFormat/,
    );
    await expect(column(['13/04/2015 1:00', '04/13/2015 1:00'], 'timestamp')).rejects.toThrow(/csv\.timestampFormat/);
  });

  it('names the rounding of long numbers to floating point', async () => {
    expect((await column(['0.1234567890123456789'], 'double')).warnings).toMatch(/v \(text to double\).*rounded/);
  });

  it('applies to a column under its new name', async () => {
    expect((await stage('Zip Code\n0422\n', { rename: { zip_code: 'zip' }, types: { zip: 'int' } })).rows).toEqual([
      ['422'],
    ]);
  });
});

describe('a filter', () => {
  const file = lines('id,Unit Price,day', '1,9.5,2023-08-01', '2,10.25,2023-08-09', '3,100,2023-08-10');

  it('compares numbers of mixed scale as numbers, and keeps their scale', async () => {
    const { rows } = await stage(file, { columns: ['unit_price'], filter: `"Unit Price" > 10 AND day > '2023-08-08'` });
    expect(rows).toEqual([['10.25'], ['100']]);
  });

  it('is checked before any row is staged', async () => {
    await expect(preview(file, { filter: 'cost > 1' })).rejects.toThrow(/filter cannot be applied.*cost/);
  });
});
