import { JobError, messageOf } from '../errors/errors';
import { isWildcard } from '../text/names';
import { parseDateTime, toMicroseconds } from '../values/times';
import type { Job, JobTable } from './job';
import { type JobDocument, jobSchema, type TableEntry } from './schema';
import { defaultTableName, targetOf } from './table-names';
import { validate } from './validate';

/** Checks a workflow's argument, or a job file without its connections, and merges `defaults` into each table. */
export function parseJob(document: unknown): Job {
  if (typeof document === 'object' && document !== null && 'connections' in document) {
    throw new JobError(
      "A workflow's input must not hold `connections`, since Temporal stores it unencrypted. Remove them, " +
        'and give them to `cassferry worker --connections FILE`. Change any password that they held.',
    );
  }
  const { defaults, tables, options, ...job } = validate(jobSchema, document);
  const merged = tables.map((table) => withDefaults(table, defaults));
  for (const [index, table] of merged.entries()) checkTable(table, `tables[${index}]`);
  return { ...job, tables: merged, options: options ?? {} };
}

function withDefaults(table: TableEntry, defaults: JobDocument['defaults'] = {}): JobTable {
  const isMapping = (value: unknown): value is object => typeof value === 'object' && !Array.isArray(value);
  const mappings = Object.entries(defaults).flatMap(([key, shared]) => {
    const own = table[key as keyof typeof defaults];
    return isMapping(shared) && isMapping(own) ? [[key, { ...shared, ...own }]] : [];
  });
  const columnsOf = (settings: TableEntry): string[] => [
    ...Object.keys({ ...settings.rename, ...settings.types }),
    ...(settings.drop ?? []),
  ];
  const own = new Set(columnsOf(table));
  const shared = [
    ...columnsOf(defaults).filter((name) => !own.has(name)),
    ...(isWildcard(table.from ?? '') ? own : []),
  ];
  return {
    ...defaults,
    ...table,
    ...Object.fromEntries(mappings),
    ...(shared.length > 0 && { optionalColumns: shared }),
  };
}

function checkTable(table: JobTable, path: string): void {
  const fail = (problem: string): never => {
    throw new JobError(`${path}${problem}`);
  };
  const origins = (['from', 'query', 'transform'] as const).filter((key) => table[key] !== undefined);
  if (origins.length > 1) fail(` has both ${origins.join(' and ')}. Keep one of them.`);
  if (table.name === undefined && defaultTableName(table) === undefined)
    fail(' has no name. Give it `from`, `to` or `name`.');
  if (table.to !== undefined) targetOf(table.to, 'table', `${path}.to`);
  if (table.clusteringKey && !table.partitionKey) fail('.clusteringKey needs partitionKey as well.');

  const { rows, chunks, column, lowerBound, upperBound, method } = table.split ?? {};
  if (rows !== undefined && chunks !== undefined) fail('.split has both rows and chunks. Keep one of them.');
  if ((lowerBound === undefined) !== (upperBound === undefined))
    fail('.split needs both lowerBound and upperBound, or neither.');
  if (column !== undefined && (method === 'rowid' || method === 'partition'))
    fail(`.split.column cannot be used with method ${method}. Remove one.`);
  if (typeof lowerBound === 'number' && typeof upperBound === 'number' && lowerBound > upperBound) {
    fail('.split.lowerBound is above upperBound. Swap them.');
  }
  if (table.write?.timestamp !== undefined) parseWriteTime(table.write.timestamp, `${path}.write.timestamp`);
}

/** Reads `write.timestamp`: microseconds since 1970, or a date and time. */
export function parseWriteTime(value: string | number, setting = 'write.timestamp'): bigint {
  try {
    const microseconds = /^-?\d+$/.test(String(value)) ? BigInt(value) : toMicroseconds(parseDateTime(String(value)));
    if (BigInt.asIntN(63, microseconds) !== microseconds) throw new RangeError('out of range');
    return microseconds;
  } catch (error) {
    throw new JobError(
      `${setting}: ${messageOf(error)}. Give a time such as 2024-03-01T12:00:00Z, or microseconds since 1970.`,
    );
  }
}
