import fc from 'fast-check';
import { MetadataReader } from '../../../../../connectors/cassandra/scan/metadata-reader';
import { PageCsv } from '../../../../../connectors/cassandra/source/page-csv';
import { stageRow } from '../../../../../connectors/cassandra/source/staged/stage-row';
import type { CqlType } from '../../../../../model/cql/cql-type';
import type { CqlColumn } from '../../../../../model/cql/table-schema';
import { encodeValue } from '../../../../../model/values/codec';
import { type Cell, joinCells } from '../../../../../model/values/elements';
import { encodeInt32, encodeInt64 } from '../../../../../model/values/scalars';
import { columnTypes, typedValues } from '../../../../support/cassandra/arbitraries';

function fieldsOf(csv: Buffer): (string | null)[] {
  return [...csv.toString().matchAll(/(?:"((?:[^"]|"")*)"|([^,"\r\n]*))[,\n]/gy)].map(([, quoted, bare]) =>
    bare === '\\N' ? null : (bare ?? quoted.replaceAll('""', '"')),
  );
}

/** One row of one cell, as the export's fast path and as `stageRow` give it, with its value as bytes again. */
function bothWays(type: CqlType, value: Cell, writeTime = 1n, ttl: number | null = null) {
  const columns: CqlColumn[] = [{ name: 'v', type, role: 'regular', descending: false }];
  const reader = new MetadataReader({ keyspace: 'k', table: 't', columns, options: {} }, columns, 'elements');
  const rules = { reader, layout: { columns, sideColumns: ['writeTime', 'expiry', 'cells'] }, exportTime: 0n };
  const cells = [
    value,
    encodeInt64(writeTime),
    ttl === null ? null : encodeInt32(ttl),
    encodeInt64(1_700_000_000_500n),
  ];
  const csv = new PageCsv(rules, []).csvOf({
    rowCount: 1,
    columnCount: 4,
    cells: joinCells(cells),
    pagingState: undefined,
  });
  return [fieldsOf(csv), stageRow(rules, reader.parse(cells))].map(([text, ...sides]) => [
    text === null ? null : encodeValue(type, text),
    ...sides,
  ]);
}

test('the fast path stages any scalar, write time and TTL as stageRow does', () => {
  const metadata = [
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.option(fc.integer({ min: 1, max: 630_720_000 })),
  ] as const;
  fc.assert(
    fc.property(typedValues(columnTypes(0), 5), ...metadata, ([type, values], writeTime, ttl) => {
      for (const value of [...values, Buffer.alloc(0)]) {
        const [quick, defined] = bothWays(type, value, writeTime, ttl);
        expect(quick).toEqual(defined);
      }
    }),
    { seed: 5, numRuns: 1000 },
  );
});

test.each([
  ['text', '61c080'],
  ['ascii', 'c3a9'],
  ['boolean', '02'],
  ['double', '7ff8000000000001'],
  ['timeuuid', '550e8400e29b41d4a716446655440000'],
] as const)('a %s of the bytes %s keeps them', (kind, raw) => {
  const staged = [null, '1', null, JSON.stringify({ v: { raw } })];
  expect(bothWays({ kind }, Buffer.from(raw, 'hex'))).toEqual([staged, staged]);
});

test('a page that holds fewer rows than it states is refused', () => {
  const columns: CqlColumn[] = [{ name: 'k', type: { kind: 'int' }, role: 'partition', descending: false }];
  const reader = new MetadataReader({ keyspace: 'k', table: 't', columns, options: {} }, columns, 'elements');
  const csv = new PageCsv({ reader, layout: { columns, sideColumns: [] }, exportTime: 0n }, []);
  const page = { rowCount: 2, columnCount: 1, cells: joinCells([encodeInt32(1)]), pagingState: undefined };
  expect(() => csv.csvOf(page)).toThrow(/number of rows/);
});
