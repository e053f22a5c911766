import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Client } from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { dataFile } from '../data/cache';
import { columnNames, type DataSet, labelOf } from '../data/data-sets';

const SCHEMA = 'cassferry_bench';

export class PostgresTables {
  constructor(private readonly url: string) {}

  /** A set of text columns as a table, loaded unless it is there. It is frozen, so that no vacuum follows. */
  loaded(set: DataSet): Promise<{ table: string; pages: number }> {
    const table = `${SCHEMA}.${labelOf(set)}`;
    return this.#session(async (client) => {
      if (!(await client.query('SELECT to_regclass($1) AS found', [table])).rows[0].found) {
        const file = await dataFile(set, 'csv');
        const columns = columnNames(set).map((name) => `${name} text`);
        await client.query(`BEGIN; CREATE SCHEMA IF NOT EXISTS ${SCHEMA}; CREATE TABLE ${table} (${columns})`);
        const copy = copyFrom(`COPY ${table} FROM STDIN (FORMAT csv, HEADER, FREEZE)`);
        await pipeline(createReadStream(file), client.query(copy));
        await client.query(`ALTER TABLE ${table} ADD PRIMARY KEY (${set.key}); ANALYZE ${table}; COMMIT`);
        await client.query('CHECKPOINT');
      }
      const { rows } = await client.query('SELECT relpages FROM pg_class WHERE oid = $1::regclass', [table]);
      return { table, pages: Number(rows[0].relpages) };
    });
  }

  async dropAll(): Promise<void> {
    await this.#session((client) => client.query(`DROP SCHEMA IF EXISTS ${SCHEMA} CASCADE`));
  }

  async #session<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const client = new Client({ connectionString: this.url });
    await client.connect();
    return work(client).finally(() => client.end());
  }
}
