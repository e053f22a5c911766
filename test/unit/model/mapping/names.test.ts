import { tableSpec } from '../../../../model/job/job';
import { parseJob } from '../../../../model/job/parse';
import { mapTable } from '../../../../model/mapping/mapping';
import { suggest } from '../../../../model/text/names';

test('settings with 45,000 names read each of 2,000 columns only a few times', () => {
  let reads = 0;
  const columns = Array.from({ length: 2000 }, (_, index) => ({
    name: `column_${index}`,
    get sourceName() {
      if (++reads > 100_000) throw new Error('The columns are searched again for each name.');
      return `Column ${index}`;
    },
    sourceType: 'text',
    type: { kind: 'text' as const },
    cqlType: 'text',
  }));
  const many = (value: string) =>
    Object.fromEntries(Array.from({ length: 45_000 }, (_, index) => [`k${index}`, value]));
  const job = parseJob({
    name: 'j',
    defaults: { rename: many('x'), types: many('int') },
    tables: [{ from: 't', to: 'k.t', partitionKey: ['id'], rename: { 'COLUMN 7': 'id' } }],
  });
  const layout = { columns, sideColumns: [], uniqueKeys: [] };
  const mapping = mapTable(layout, tableSpec(job, { name: 't', entry: 0, to: 'k.t' }), { userTypes: [] });
  expect(mapping.columns[0]).toMatchObject({ name: 'id', origin: { staged: 7 } });
});

test('a name of any length is not compared with the candidates', () => {
  expect(suggest('a'.repeat(900_000), ['a'.repeat(899_999), 'b'])).toMatch(/^Choose from/);
});

test('epochUnit under defaults is merged by column, and replaced by one for all columns', () => {
  const tables = [
    { from: 'a', epochUnit: { b: 'days' } },
    { from: 'b', epochUnit: 'days' },
  ];
  const job = parseJob({ name: 'j', defaults: { epochUnit: { a: 'seconds' } }, tables });
  expect(job.tables.map(({ epochUnit }) => epochUnit)).toEqual([{ a: 'seconds', b: 'days' }, 'days']);
});
