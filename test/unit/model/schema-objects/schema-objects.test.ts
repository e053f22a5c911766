import { parseCqlType } from '../../../../model/cql/cql-type';
import { planIndexes } from '../../../../model/schema-objects/indexes';
import { notCopied } from '../../../../model/schema-objects/not-copied';

const none = { indexes: [], views: [], triggers: [], masks: [], grants: [], options: {}, functions: [] };
const source = { ...none, keyspace: 'old', table: 't', durableWrites: true, unusedTypes: [] };
const column = (name: string, type: string, role = 'regular') => ({ name, type: parseCqlType(type), role });
const target = {
  table: {
    keyspace: 'new',
    table: 'u',
    options: {},
    columns: [column('id', 'int', 'partition'), column('From', 'text'), column('tags', 'frozen<set<int>>')],
  },
  columnNames: new Map([
    ['id', 'id'],
    ['values', 'From'],
    ['tags', 'tags'],
  ]),
};
const planOf = (index, existing = []) =>
  planIndexes({ ...source, indexes: [{ name: 'i', options: {}, ...index }] }, target, existing);

test("a custom index keeps its class and options as text, and takes a name that the keyspace's others leave free", () => {
  const others = ['i', 'u_i'].map((name) => ({ table: 'other', name, target: '"From"', options: {} }));
  expect(planOf({ target: 'values', className: "a'b", options: { "it's": "');--" } }, others).missing).toEqual([
    {
      name: 'u_i_2',
      cql: `CREATE CUSTOM INDEX IF NOT EXISTS u_i_2 ON new.u ("From") USING 'a''b' WITH OPTIONS = {'it''s': ''');--'}`,
    },
  ]);
});

test('SAI under any of its names can replace SAI and a plain index, and a plain index cannot replace SAI', () => {
  const existing = (className?: string) => [{ table: 'u', name: 'has', target: '"From"', className, options: {} }];
  const sai = { target: 'values', className: 'org.apache.cassandra.index.sai.StorageAttachedIndex' };
  expect(planOf(sai, existing('sai')).present).toEqual(['has']);
  expect(planOf({ target: 'values' }, existing('sai')).present).toEqual(['has']);
  expect(planOf(sai, existing()).present).toEqual([]);
});

test("an index on a collection's elements is named where the collection is frozen now", () => {
  expect(planOf({ target: 'values(tags)' })).toMatchObject({
    missing: [],
    warnings: [expect.stringMatching(/tags is frozen<set<int>>.*ON old\.t \(values\(tags\)\);$/)],
  });
});

test('a trigger is named with its CQL, until the target has it', () => {
  const triggers = [{ name: 'Audit', className: 'org.example.Audit' }];
  const existing = { ...source, keyspace: 'new', typeNames: [] };
  expect(notCopied({ ...source, triggers }, target, existing)).toEqual([
    expect.stringContaining(`CREATE TRIGGER "Audit" ON new.u USING 'org.example.Audit';`),
  ]);
  expect(notCopied({ ...source, triggers }, target, { ...existing, triggers })).toEqual([]);
});
