/** Writes a CSV file of text columns as Snappy Parquet. Usage: parquet-writer.js duckdb|parquetjs CSV PARQUET */
import { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from '../../../../model/text/names';

async function write([library, from = '', to = '']: string[]): Promise<void> {
  const connection = await DuckDBConnection.create();
  const rows = `FROM read_csv(${quoteText(from)}, header = true, all_varchar = true)`;
  if (library === 'duckdb') {
    await connection.run(`COPY (${rows}) TO ${quoteText(to)} (FORMAT parquet, COMPRESSION snappy)`);
    return;
  }
  const { ParquetSchema, ParquetWriter } = require('parquetjs') as typeof import('parquetjs');
  const result = await connection.stream(rows);
  const field = { type: 'UTF8', optional: true, compression: 'SNAPPY' } as const;
  const schema = new ParquetSchema(Object.fromEntries(result.columnNames().map((name) => [name, { ...field }])));
  const writer = await ParquetWriter.openFile(schema, to, { useDataPageV2: false });
  for await (const chunk of result.yieldRowObjectJs()) {
    for (const row of chunk) await writer.appendRow(row as Record<string, string>);
  }
  await writer.close();
}

void write(process.argv.slice(2));
