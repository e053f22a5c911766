import fc from 'fast-check';
import { boundLater, whereEquals } from '../../../../../connectors/cassandra/cql/statements';
import { cqlName } from '../../../../../model/cql/cql-names';
import { type CqlType, isMultiCell } from '../../../../../model/cql/cql-type';
import { type ColumnRole, type CqlColumn, createTableCql, isKeyColumn } from '../../../../../model/cql/table-schema';
import { encodeInt32, encodeInt64 } from '../../../../../model/values/scalars';
import { columnTypes, keyTypes, valuesOf } from '../../../../support/cassandra/arbitraries';
import { differences, readWithPython } from '../../../../support/cassandra/independent-reader';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { stack } from '../../../../support/stack';
import { testConnections } from '../../../../support/steps/export';
import { migrateJob } from '../../../../support/steps/import';

const connections = testConnections(() => ({ source: stack.cassandraUrl, target: stack.cassandraUrl }));
const keyspace = new TestKeyspace();
const SEED = Number(process.env.SEED ?? 5);
const TABLES = 6;

const columnsOf = (role: ColumnRole, types: fc.Arbitrary<CqlType>, minLength: number, maxLength: number) =>
  fc.array(fc.tuple(types, fc.boolean()), { minLength, maxLength, size: 'max' }).map((columns) =>
    columns.map(
      ([type, flag], index): CqlColumn => ({
        name: flag ? `${role}${index}` : `A "${role}", ${index}`,
        type,
        role,
        descending: flag && role === 'clustering',
      }),
    ),
  );
const schemas = fc
  .tuple(
    columnsOf('partition', keyTypes(), 1, 2),
    columnsOf('clustering', keyTypes(), 0, 2),
    columnsOf('regular', columnTypes(), 3, 14),
    columnsOf('static', columnTypes(), 0, 2),
  )
  .map(([partition, clustering, regular, statics]) => [
    ...partition,
    ...clustering,
    ...regular,
    ...(clustering.length ? statics : []),
  ]);

/**
 * Few keys, so that writes meet in rows and partitions. A later write adds to a collection, and leaves some columns be.
 * The server fails on an unset addition to a list, so that one is null.
 */
function writesOf(columns: CqlColumn[], seed: number) {
  const values = columns.map(({ type, role }, index) => {
    if (!isKeyColumn({ role }))
      return fc.option(valuesOf(type), { nil: type.kind === 'list' ? null : undefined, freq: 3 });
    const usable = valuesOf(type).filter((value) => role !== 'partition' || value.length > 0);
    return fc.constantFrom(...fc.sample(usable, { seed: seed + index, numRuns: index === 0 ? 60 : 2 }));
  });
  const write = fc.tuple(fc.bigInt(-(2n ** 62n), 2n ** 62n), fc.constantFrom(0, 0, 5000, 90_000), fc.tuple(...values));
  return fc.sample(write, { seed, numRuns: 120 });
}

async function createRandomTable(columns: CqlColumn[], index: number): Promise<void> {
  const table = `t${index}`;
  const options = { default_time_to_live: index % 3 === 0 ? 40_000 : 0 };
  await keyspace.runAll(...createTableCql({ keyspace: keyspace.name, table, columns, options }));
  const key = columns.filter(isKeyColumn);
  const changes = columns
    .slice(key.length)
    .map(({ name, type }) =>
      isMultiCell(type) && type.kind !== 'udt' ? `${cqlName(name)} = ${cqlName(name)} + ?` : `${cqlName(name)} = ?`,
    );
  await keyspace.each(
    `UPDATE KS.${table} USING TIMESTAMP ? AND TTL ? SET ${changes} ${whereEquals(boundLater(key)).query}`,
    writesOf(columns, SEED + index).map(([time, ttl, values]) => [
      encodeInt64(time),
      encodeInt32(ttl),
      ...values.slice(key.length),
      ...values.slice(0, key.length),
    ]),
  );
}

test('random tables arrive with every byte, write time and expiry, in both formats', async () => {
  const names = Array.from({ length: TABLES }, (_, index) => `t${index}`);
  for (const [index, columns] of fc.sample(schemas, { seed: SEED, numRuns: TABLES }).entries())
    await createRandomTable(columns, index);
  const tables = names.map((name, index) => ({
    from: `${keyspace.name}.${name}`,
    to: `${keyspace.name}.${name}_copy`,
    format: index % 2 ? 'csv' : 'parquet',
    maxRejects: 0,
  }));
  await migrateJob(connections, { tables });
  const read = await readWithPython(
    stack.cassandraUrl,
    keyspace.name,
    names.flatMap((name) => [name, `${name}_copy`]),
  );
  for (const name of names) {
    const [source, copy] = [read[name], read[`${name}_copy`]];
    expect(source.rows.length).toBeGreaterThan(0);
    expect(copy.definition).toBe(source.definition);
    expect({ table: source.definition, differences: differences(source.rows, copy.rows).slice(0, 3) }).toEqual({
      table: source.definition,
      differences: [],
    });
  }
});
