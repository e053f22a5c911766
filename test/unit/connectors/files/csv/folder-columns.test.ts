import { csvFolder, lines } from '../../../../support/files/csv';

const { stage } = csvFolder();

describe('folders named key=value', () => {
  const files = {
    'year=2024/shop=a%2Fb/a.csv': lines('id', '1'),
    'year=2025/shop=__HIVE_DEFAULT_PARTITION__/a.csv': lines('id', '2'),
  };

  it('give columns, which a filter and columns can name', async () => {
    expect(await stage(files)).toMatchObject({
      names: ['id', 'year', 'shop'],
      types: ['int', 'int', 'text'],
      rows: [
        ['1', '2024', 'a/b'],
        ['2', '2025', null],
      ],
    });
    expect((await stage(files, { columns: ['shop', 'id'], filter: 'year < 2025' })).rows).toEqual([['a/b', '1']]);
  });

  it('are read though their column begins with an underscore', async () => {
    expect((await stage({ '_k=1/a.csv': lines('id', '2'), '_k=2.csv': 'x' })).rows).toEqual([['2', '1']]);
  });

  it("yield to the file's own column, and to derive", async () => {
    expect((await stage({ 'year=1/a.csv': lines('id,Year', '1,2') })).rows).toEqual([['1', '2']]);
    const staged = await stage(files, { derive: { year: { value: 2024 } } });
    expect(staged).toMatchObject({
      names: ['id', 'shop'],
      warnings: expect.stringMatching(/column year in the folder names is left out/),
    });
  });

  it('reach the rows that DuckDB reads by itself', async () => {
    const { rows } = await stage(
      { "k=o'k/a.csv": `id,v\n${`1,${'x'.repeat(1000)}\n`.repeat(1100)}` },
      { columns: ['id', 'k'] },
    );
    expect(rows).toEqual(Array(1100).fill(['1', "o'k"]));
  });
});
