import { DuckDBInstance, type DuckDBValue } from '@duckdb/node-api';

/** One statement in a database of its own, which holds no memory while a contender runs. */
export async function duckRows(sql: string): Promise<DuckDBValue[][]> {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  try {
    await connection.run(`SET TimeZone = 'UTC'`);
    return (await connection.runAndReadAll(sql)).getRows();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
