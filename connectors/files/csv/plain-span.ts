/** Lines that need no conversion go to DuckDB as they are, which saves a third of an export's CPU. */

import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import { withDuckDb } from '../../duckdb/session';
import { fromTextSql } from '../../duckdb/staged-sql';
import type { ChunkSink } from '../../source/sink';
import type { SourceFile } from '../inputs/source-file';
import type { CsvFile } from './parse/data-rows';
import type { PlainLines, Span } from './profile/chunks';
import type { ColumnReading } from './profile/column-types';
import { MAX_PLAIN_LINE_BYTES } from './profile/plain-lines';

/** A smaller span is not worth a temporary file. A larger one has no checkpoint, so a retry would repeat too much. */
const [MIN_BYTES, MAX_BYTES] = [1 << 20, 64 << 20];

export function isWorthReadingPlainly(span: Span): span is Span & { readonly plain: PlainLines } {
  const bytes = (span.plain?.end ?? 0) - span.offset;
  return bytes >= MIN_BYTES && bytes <= MAX_BYTES;
}

export async function readPlainSpan(
  source: SourceFile,
  { dialect, fieldOf, inFolders }: CsvFile,
  { offset, line, plain }: Span & { readonly plain: PlainLines },
  readings: readonly ColumnReading[],
  sink: ChunkSink,
  task: Task,
): Promise<void> {
  const names = Array.from({ length: dialect.width }, (_, field) => `c${field}`);
  const localFile = join(task.scratch(), `${crypto.randomUUID()}.csv`);
  // Without a header, DuckDB would take a first value that starts with U+FEFF for a byte-order mark.
  await writeFile(localFile, names.join(dialect.delimiter) + (plain.hasReturns ? '\r\n' : '\n'));
  const end = Math.min(plain.end, source.size);
  await writeFile(localFile, source.stream({ start: offset, end }, task), { flag: 'a' });

  const values = readings.map(({ type, isText }, index) => {
    const inFolder = inFolders?.[index] ?? null;
    const constant = inFolder === null ? 'CAST(NULL AS VARCHAR)' : quoteText(inFolder);
    const text = fieldOf[index] === -1 ? constant : `c${fieldOf[index]}`;
    return fromTextSql(isText ? text : `nullif(${text}, '')`, type);
  });
  const lineNumber = `${line - 1} + row_number() OVER ()`;
  const rows = `read_csv(${quoteText(localFile)}, auto_detect = false, header = true, parallel = false,
    columns = {${names.map((name) => `${name}: 'VARCHAR'`)}}, delim = ${quoteText(dialect.delimiter)}, quote = '"',
    escape = '"', new_line = '${plain.hasReturns ? '\\r\\n' : '\\n'}', nullstr = '', allow_quoted_nulls = false,
    comment = '', max_line_size = ${4 * MAX_PLAIN_LINE_BYTES}, buffer_size = ${4 << 20})`;
  const options = { threads: 1, memoryLimit: '2GB', anyOrder: true };
  await withDuckDb(
    task,
    (session) => sink.writeQuery(session, `SELECT ${values}, ${lineNumber} FROM ${rows}`),
    options,
  );
  await rm(localFile);
}
