import { csvFolder, lines } from '../../../../support/files/csv';

const { stage, preview } = csvFolder();

describe('epochUnit and blobFormat', () => {
  it.each([
    ['seconds', '1621048277.5', '2021-05-15 03:11:17.5+00'],
    ['milliseconds', '-1621048277000', '1918-08-19 20:48:43+00'],
    ['microseconds', '1621048277000001', '2021-05-15 03:11:17.000001+00'],
    ['nanoseconds', '1621048277000000001', '2021-05-15 03:11:17.000000001+00'],
  ])('suggests %s for %s, and reads it so', async (unit, number, moment) => {
    const text = lines('id,at', `1,${number}`, '2,');
    await expect(preview(text, { types: { at: 'timestamp' } })).rejects.toThrow(`set epochUnit: {at: ${unit}}`);
    for (const settings of [{ epochUnit: { at: unit } }, { epochUnit: unit, types: { at: 'timestamp' } }])
      expect(await stage(text, settings)).toMatchObject({
        types: ['int', 'timestamp'],
        rows: [
          ['1', moment],
          ['2', null],
        ],
        warnings: '',
      });
  });

  it('warns of a unit that looks wrong, and of a setting that no column takes', async () => {
    const { warnings } = await stage(lines('id,at', '1,1621048277'), {
      epochUnit: { at: 'milliseconds', att: 'days' },
      blobFormat: 'hex',
    });
    expect(warnings).toMatch(/epochUnit is ignored for att.*\nblobFormat is ignored.*\nat .* look like seconds/);
  });

  it.each([
    ['yv4=', {}, /b is not written like 0xcafe.*\{b: base64\}, or csv\.dialect/],
    ['CAFE', {}, /\{b: hex\}/],
    ['CAFE', { dialect: 'mysql', header: true }, /b looks like hex/],
  ])('names the setting for the blob %s with %j', async (value, csv, warning) => {
    const { warnings } = await preview(lines('id,b', `1,${value}`), { types: { b: 'blob' }, csv });
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });

  it('applies within collections, and rejects what has another format', async () => {
    const text = lines('id,days,b,h', '1,"[0, 1]","[""yv4=""]",CAFE', '2,[0.5],[],00', '3,[],[y*],00', '4,[],[],0g');
    const types = { days: 'list<date>', b: 'list<blob>' };
    const staged = await stage(text, { types, epochUnit: 'days', blobFormat: { b: 'base64', h: 'hex' } });
    expect(staged.rows).toEqual([['1', '["1970-01-01","1970-01-02"]', '["0xcafe"]', '0xcafe']]);
    expect(staged.rejects.map(({ _column }) => _column)).toEqual(['days', 'b', 'h']);
  });
});
