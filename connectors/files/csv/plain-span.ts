/** Lines that need no conversion go to DuckDB as they are, which saves a third of an export's CPU. */
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { CsvSettings } from '../../../model/job/schema';
import type { StagedType } from '../../../model/manifest/staged-type';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import { withDuckDb } from '../../duckdb/session';
import { fromTextSql } from '../../duckdb/staged-sql';
import type { ChunkSink } from '../../source/sink';
import type { SourceFile } from '../common/source-file';
import type { CsvFile } from './parse/data-rows';
import { type Dialect, isSeekable } from './parse/dialect';
import type { PlainLines, Span } from './profile/chunks';
import type { ColumnProfile } from './profile/column-profile';
import type { ColumnReading } from './profile/column-types';

export const MAX_PLAIN_LINE_BYTES = 64 << 10;
/** A smaller span is not worth a temporary file. A larger one has no checkpoint, so a retry would repeat too much. */
const [MIN_BYTES, MAX_BYTES] = [1 << 20, 64 << 20];

/** Whether DuckDB reads this dialect's fields and nulls as the scanner does. */
export function isPlainDialect(dialect: Dialect, settings: CsvSettings): boolean {
  const { delimiter, quoting, trim, bareReturns, numbers } = dialect;
  const isUsual = /^[,;|\t]$/.test(delimiter) && quoting === 'double' && !trim && !bareReturns && !dialect.escapes;
  return isUsual && isSeekable(dialect) && numbers.mark === '.' && settings.null === undefined;
}

/** Whether a cast gives every value of the column exactly. */
export function isPlainColumn(type: StagedType, { tests, numbers }: ColumnProfile): boolean {
  const areNumbers = tests.number.misses === 0 && !numbers.hasExponent;
  switch (type.kind) {
    case 'text':
      return true;
    case 'boolean':
      return tests.boolean.misses === 0;
    case 'int32':
    case 'int64':
      return areNumbers && numbers.scale === 0 && numbers.bits <= (type.kind === 'int32' ? 32 : 64);
    case 'varint':
      return areNumbers && numbers.scale === 0;
    case 'bigdecimal':
      return areNumbers;
    case 'decimal':
      return areNumbers && numbers.scale <= type.scale && numbers.whole <= type.precision - type.scale;
    default:
      return false;
  }
}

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
