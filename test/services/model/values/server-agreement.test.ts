import fc from 'fast-check';
import { CQL_SCALARS, type CqlType, formatCqlType, parseCqlType } from '../../../../model/cql/cql-type';
import { tokenOf } from '../../../../model/hashing/murmur3';
import { encodeValue } from '../../../../model/values/codec';
import { joinElements, splitElements } from '../../../../model/values/elements';
import { compareValues } from '../../../../model/values/order';
import { valuesOf } from '../../../support/cassandra/arbitraries';
import { TestKeyspace } from '../../../support/cassandra/keyspace';

const keyspace = new TestKeyspace();
const ORDERED = [
  ...CQL_SCALARS.filter((name) => name !== 'counter' && name !== 'duration'),
  'frozen<list<int>>',
  'frozen<set<text>>',
  'frozen<map<boolean, double>>',
  'tuple<boolean, varint>',
].map((name) => parseCqlType(name));
const setOf = (of: CqlType): CqlType => ({ kind: 'set', of, frozen: false });

beforeAll(async () => {
  const sets = ORDERED.map((type, index) => `s${index} ${formatCqlType(setOf(type))}`);
  await keyspace.runAll(
    `CREATE TABLE KS.simple (k blob PRIMARY KEY, ${sets.join(', ')})`,
    'CREATE TABLE KS.composite (a text, b blob, c int, PRIMARY KEY ((a, b, c)))',
  );
});

test("a token is the server's, for simple and composite keys", async () => {
  const blobs = fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes));
  const keys = fc.sample(fc.tuple(valuesOf({ kind: 'text' }), blobs, valuesOf({ kind: 'int' })), {
    seed: 5,
    numRuns: 200,
  });
  await keyspace.each('INSERT INTO KS.composite (a, b, c) VALUES (?, ?, ?)', keys);
  await keyspace.each(
    'INSERT INTO KS.simple (k) VALUES (?)',
    keys.map((key) => [key[1]]),
  );
  const rows = [
    ...(await keyspace.raw('SELECT token(k), k FROM KS.simple')),
    ...(await keyspace.raw('SELECT token(a, b, c), a, b, c FROM KS.composite')),
  ];
  expect(rows.length).toBeGreaterThan(390);
  expect(rows.map(([, ...key]) => tokenOf(key))).toEqual(rows.map(([token]) => token.readBigInt64BE()));
});

test.each(ORDERED.map((type, index) => [formatCqlType(type), type, index] as const))(
  'the server orders %s as compareValues does',
  async (_, type, index) => {
    const order = (a, b) => compareValues(type, a, b);
    const values = fc
      .sample(valuesOf(type), { seed: 5, numRuns: 80 })
      .filter((value, at, all) => all.findIndex((other) => order(value, other) === 0) === at);
    const additions = values.map((value) => [joinElements(setOf(type), [value])]);
    await keyspace.each(`UPDATE KS.simple SET s${index} = s${index} + ? WHERE k = 0x00`, additions);
    const [[stored]] = await keyspace.raw(`SELECT s${index} FROM KS.simple WHERE k = 0x00`);
    expect(splitElements(setOf(type), stored)).toEqual(values.sort(order));
  },
);

test.each([
  ['varint', '-170141183460469231731687303715884105728'],
  ['decimal', '-1.500E-7'],
  ['float', 'NaN'],
  ['double', '4.9E-324'],
  ['duration', '-1y2mo3w4d5h6m7s8ms9us10ns'],
  ['date', "'0001-01-01'"],
  ['timestamp', "'1582-10-15 01:02:03.004+0130'"],
  ['inet', "'fe80::1:0:0:2'"],
  ['vector<smallint, 2>', '[1, -2]'],
  ['vector<date, 1>', "['2024-02-29']"],
  ['vector<varint, 2>', '[128, 0]'],
  ['frozen<map<text, frozen<set<int>>>>', "{'b': {3, -1}, 'a': {}}"],
])('the server encodes the %s %s as encodeValue does', async (type, literal) => {
  const [[bytes]] = await keyspace.raw(`SELECT (${type}) ${literal} FROM system.local`);
  expect(encodeValue(parseCqlType(type), literal.replace(/^'|'$/g, ''))).toEqual(bytes);
});
