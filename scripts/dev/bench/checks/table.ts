import type { Client } from 'cassandra-driver';
import { mapInParallel } from '../../../../model/concurrency/parallel';
import { RefusedError } from '../../../../model/errors/errors';
import { comparableColumns } from '../data/cache';
import { columnNames, type DataSet, rowsSql } from '../data/data-sets';
import { duckRows } from '../data/duck';

const SAMPLED_ROWS = 100;
const COUNTS_AT_ONCE = 4;

/** Counts all rows and compares a sample, with the stock driver, through which no contender moves its rows. */
export async function checkTable(client: Client, set: DataSet, table: string): Promise<void> {
  const found = await (set.key.length > 1 ? countBySlices : countByTokens)(client, set, table);
  if (found !== set.rows) throw new RefusedError(`${table} holds ${found} rows, and should hold ${set.rows}.`);

  const names = columnNames(set);
  const select = `SELECT ${names} FROM ${table} WHERE ${set.key.map((name) => `${name} = ?`).join(' AND ')}`;
  // An odd step meets many of the interleaved partitions.
  const sample = rowsSql(set, Math.ceil(set.rows / SAMPLED_ROWS) | 1);
  for (const values of await duckRows(`SELECT ${comparableColumns(set)} FROM (${sample})`)) {
    const expected = values.map((value) => (typeof value === 'bigint' ? Number(value) : value));
    const key = set.key.map((name) => expected[names.indexOf(name)]);
    const row = (await client.execute(select, key, { prepare: true })).first();
    const wrong = names.find((name, index) => (row?.[name]?.valueOf() ?? null) !== expected[index]);
    if (wrong) throw new RefusedError(`In ${table}, the row ${key.join(', ')} has a wrong ${wrong}.`);
  }
}

function countByTokens(client: Client, { rows, key, rowsInACount }: DataSet, table: string): Promise<number> {
  const ranges = Math.ceil(rows / rowsInACount);
  const bound = (index: number): bigint => ((2n ** 64n - 1n) * BigInt(index)) / BigInt(ranges) - 2n ** 63n;
  const conditions = Array.from(
    { length: ranges },
    (_, index) => `token(${key[0]}) > ${bound(index)} AND token(${key[0]}) <= ${bound(index + 1)}`,
  );
  return countAll(client, table, conditions);
}

/** Counts each partition in slices of time, since one may hold millions of rows. */
async function countBySlices(client: Client, set: DataSet, table: string): Promise<number> {
  const [partition, time] = set.key;
  const { rows } = await client.execute(`SELECT DISTINCT ${partition} FROM ${table}`);
  const cutRows = rowsSql(set, set.rowsInACount * Math.max(1, rows.length));
  const cuts = (await duckRows(`SELECT epoch_ms(${time}) FROM (${cutRows}) ORDER BY 1`)).map(([cut]) => cut);
  const slices = [`${time} < ${cuts[0]}`].concat(
    cuts.map((cut, index) => `${time} >= ${cut}${index + 1 < cuts.length ? ` AND ${time} < ${cuts[index + 1]}` : ''}`),
  );
  const conditions = rows.flatMap((row) => slices.map((slice) => `${partition} = '${row.get(0)}' AND ${slice}`));
  return countAll(client, table, conditions);
}

async function countAll(client: Client, table: string, conditions: string[]): Promise<number> {
  const results = await mapInParallel(conditions, COUNTS_AT_ONCE, (condition) =>
    client.execute(`SELECT count(*) FROM ${table} WHERE ${condition}`),
  );
  return results.reduce((total, result) => total + Number(result.first().get(0)), 0);
}
