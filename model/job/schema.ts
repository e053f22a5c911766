import { z } from 'zod';
import { EPOCH_UNITS } from '../values/epochs';
import { BLOB_FORMATS } from '../values/value-format';
import { analysisOptionsSchema } from './analysis-options';
import { TIME_PARTS, TIME_UNITS } from './derive-rule';

const CONSISTENCIES = ['ONE', 'TWO', 'THREE', 'QUORUM', 'ALL', 'LOCAL_QUORUM', 'EACH_QUORUM', 'LOCAL_ONE'] as const;
export type Consistency = (typeof CONSISTENCIES)[number];

const text = z.string().min(1);
const columnNames = z.array(text);
const count = z.int().min(1);
const consistency = z.preprocess(
  (value) => (typeof value === 'string' ? value.toUpperCase() : value),
  z.enum(CONSISTENCIES),
);
const optionValue = z.union([z.string(), z.number(), z.boolean()]);
const bound = z.union([text, z.number()], 'expected a number or a string');

export const cqlOptionsSchema = z.record(
  z.string().regex(/^[a-z_]+$/),
  z.union([optionValue, z.record(z.string(), optionValue)], 'expected a value, or a mapping of values'),
);

export const deriveSchema = z.record(
  text,
  z.union(
    [
      z.strictObject({ truncate: text, to: z.enum(TIME_UNITS) }),
      z.strictObject({ part: z.enum(TIME_PARTS), of: text }),
      z.strictObject({ bucket: text, count: count.max(2 ** 31 - 1) }),
      z.strictObject({ concat: columnNames.min(1), separator: z.string().optional() }),
      z.strictObject({ value: optionValue }),
    ],
    `expected {truncate: COLUMN, to: ${TIME_UNITS.join('|')}}, {part: ${TIME_PARTS.join('|')}, of: COLUMN}, ` +
      '{bucket: COLUMN, count: N}, {concat: [A, B], separator: " "} or {value: X}',
  ),
);

const splitSchema = z
  .strictObject({
    method: z.enum(['auto', 'key', 'partition', 'rowid']),
    column: text,
    rows: count,
    chunks: count.max(1_000_000),
    lowerBound: bound,
    upperBound: bound,
  })
  .partial();

export const readSchema = z
  .strictObject({
    fetchSize: count.max(1_000_000),
    consistency,
    snapshot: z.boolean(),
    concurrency: count.max(500),
    rowsPerSecond: count,
  })
  .partial();

export const writeSchema = z
  .strictObject({
    consistency,
    batchRows: count.max(65_535),
    batchBytes: count,
    concurrency: count.max(1024),
    rowsPerSecond: count,
    timestamp: bound,
  })
  .partial();

const csvSchema = z
  .strictObject({
    dialect: z.enum(['standard', 'cqlsh', 'cqlsh-old', 'dsbulk', 'postgres', 'postgres-csv', 'mysql', 'pandas']),
    delimiter: text,
    encoding: text,
    header: z.boolean(),
    null: z.union([z.string(), z.array(z.string())], 'expected a string or a list of strings'),
    dateFormat: text,
    timestampFormat: text,
    decimal: z.enum(['.', ',']),
    quoting: z.enum(['double', 'backslash', 'none']),
    skip: z.int().min(0).max(1000),
    trim: z.boolean(),
  })
  .partial();

/** A value whose TTL Cassandra cannot return either never expires, or gets the TTL of the row's other cells. */
export const unknownTtlSchema = z.enum(['keep', 'inherit']);
export type UnknownTtl = z.infer<typeof unknownTtlSchema>;

/** One value for all columns that it applies to, or a value for each named column. */
function perColumn<const T extends readonly string[]>(values: T) {
  const value = z.enum(values);
  return z.union([value, z.record(text, value)], `expected ${values.join('|')}, or a mapping from columns to those`);
}

const MAX_REJECTS = 'expected a number of rows, or a share such as "5%"';

/** The keys that a table has, and `defaults` too. */
const settingsSchema = z
  .strictObject({
    columns: columnNames.min(1),
    rename: z.record(text, text),
    types: z.record(text, text),
    filter: text,
    derive: deriveSchema,
    drop: columnNames,
    split: splitSchema,
    read: readSchema,
    write: writeSchema,
    format: z.enum(['parquet', 'csv']),
    csv: csvSchema,
    epochUnit: perColumn(EPOCH_UNITS),
    blobFormat: perColumn(BLOB_FORMATS),
    with: cqlOptionsSchema,
    maxRejects: z.union([z.int().min(0), z.string().regex(/^(100|\d\d?(\.\d+)?)%$/, MAX_REJECTS)], MAX_REJECTS),
    onDuplicateKey: z.enum(['fail', 'keep-one']),
    unknownTtl: unknownTtlSchema,
  })
  .partial();

const tableSchema = settingsSchema.extend({
  name: text.max(200).optional(),
  from: text.optional(),
  query: text.optional(),
  transform: text.optional(),
  to: text.optional(),
  partitionKey: columnNames.min(1).optional(),
  clusteringKey: columnNames.optional(),
  static: columnNames.optional(),
});

/** What the command line's flags become. */
const optionsSchema = z
  .strictObject({
    exportId: z.string().regex(/^[\w-]+$/, 'expected an ID that `cassferry staging ls` shows'),
    fresh: z.boolean(),
    verify: z.boolean(),
    repair: z.boolean(),
    exact: z.boolean(),
    deleteExtra: z.union([text, columnNames], 'expected KEYSPACE.TABLE, or a list of them'),
    allowStale: z.boolean(),
    reload: z.boolean(),
    allowPartial: z.boolean(),
    ...analysisOptionsSchema.shape,
  })
  .partial();

export const MAX_TABLES = 2000;

const connectionName = z.string().regex(/^[\w.-]+$/, 'expected the name of an entry under connections, not an address');

/** A job without its connections: the one argument of every workflow. */
export const jobSchema = z.strictObject({
  name: z
    .string()
    .regex(/^[A-Za-z0-9][\w.-]{0,99}$/, 'expected up to 100 letters, digits, dots, dashes and underscores'),
  source: connectionName.optional(),
  staging: connectionName.optional(),
  target: connectionName.optional(),
  replication: z.record(z.string(), optionValue).optional(),
  defaults: settingsSchema.optional(),
  tables: z.array(tableSchema).min(1).max(MAX_TABLES),
  options: optionsSchema.optional(),
});

export type JobDocument = z.infer<typeof jobSchema>;
export type TableEntry = z.infer<typeof tableSchema>;
export type JobOptions = z.infer<typeof optionsSchema>;
export type SplitSettings = z.infer<typeof splitSchema>;
export type ReadSettings = z.infer<typeof readSchema>;
export type WriteSettings = z.infer<typeof writeSchema>;
export type CsvSettings = z.infer<typeof csvSchema>;
