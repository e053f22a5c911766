import { z } from 'zod';
import type { UserTypeDefinition } from '../cql/cql-type';
import { RefusedError } from '../errors/errors';
import { cqlOptionsSchema, unknownTtlSchema } from '../job/schema';
import { schemaObjectsSchema, userTypesSchema } from '../schema-objects/schema-objects';
import { stagedTypeSchema } from './staged-type';

/** The version of everything under an export's folder: the manifest, the parts and the records of unfinished work. */
export const STAGING_FORMAT = 1;

/** Columns that parts hold beside the source's own. docs/reference/staging.md describes them. */
export const SIDE_COLUMNS = {
  line: { name: '_cassferry_line', type: { kind: 'int64' } },
  writeTime: { name: '_cassferry_writetime', type: { kind: 'int64' } },
  expiry: { name: '_cassferry_expiry', type: { kind: 'int64' } },
  cells: { name: '_cassferry_cells', type: { kind: 'text' } },
  statics: { name: '_cassferry_statics', type: { kind: 'text' } },
} as const;

export type SideColumn = keyof typeof SIDE_COLUMNS;

const microseconds = z.string().regex(/^-?\d{1,19}$/);
const rows = z.int().min(0);

const columnSchema = z.object({
  /** Its name in the parts. */
  name: z.string().min(1),
  /** Its name in the target, where that differs from another column's only in case and so cannot be `name`. */
  cqlName: z.string().optional(),
  /** Its name in the source. */
  sourceName: z.string(),
  sourceType: z.string(),
  type: stagedTypeSchema,
  /** The type that a created table gives it. */
  cqlType: z.string(),
});

const fileSchema = z.object({
  /** Relative to the manifest, and never outside its folder. */
  path: z.string().regex(/^[\w~-][\w~.-]*(\/[\w~-][\w~.-]*)*$/),
  rows,
  bytes: rows,
  sha256: z.string().regex(/^[\da-f]{64}$/),
});

const layoutSchema = z.object({
  columns: z.array(columnSchema).min(1),
  sideColumns: z.array(z.enum(['line', 'writeTime', 'expiry', 'cells', 'statics'])),
  /** The source's primary key, where it has one and all of it is staged. */
  primaryKey: z.array(z.string()).optional(),
  /** Each set of columns that the source guarantees to be unique. */
  uniqueKeys: z.array(z.array(z.string())),
  /** The user types that a transform has passed on from a Cassandra table. */
  userTypes: userTypesSchema.optional(),
  /** What only a Cassandra table has. */
  cassandra: z
    .object({
      partitionKeyLength: z.int().min(1),
      descending: z.array(z.string()),
      statics: z.array(z.string()),
      options: cqlOptionsSchema,
      userTypes: userTypesSchema,
      unknownTtl: unknownTtlSchema.optional(),
      /** Its indexes, views and so on, with the source's own column names. Release 0.1.0 did not record them. */
      schemaObjects: schemaObjectsSchema.optional(),
    })
    .optional(),
});

const tableSchema = layoutSchema.extend({
  name: z.string().min(1),
  /** The table, view or files that it was read from. */
  from: z.string().optional(),
  /** The `schema.*` that matched it. */
  wildcard: z.string().optional(),
  filter: z.string().optional(),
  format: z.enum(['parquet', 'csv']),
  /** Whether all of it was read from the export's one snapshot. */
  snapshot: z.boolean(),
  /** When reading began, in microseconds since 1970. */
  readTime: microseconds,
  /** The write time of rows that have none of their own. */
  writeTime: microseconds,
  /** The rows in `parts`. Those that could not be staged are in `rejects`. */
  rows,
  parts: z.array(fileSchema),
  rejects: z.array(fileSchema),
  warnings: z.array(z.string()),
  /** The files that it was read from, so that a later import can skip those that it has loaded. */
  sourceFiles: z
    .object({
      /** A digest of the settings that decide a file's rows. */
      settings: z.string(),
      /** `parts` are the indexes of the parts that hold the file's rows. Without it, any part may. */
      files: z.array(
        z.object({
          path: z.string(),
          size: rows,
          version: z.string(),
          sha256: z.string().optional(),
          parts: z.array(rows).optional(),
        }),
      ),
    })
    .optional(),
});

const manifestSchema = z.object({
  formatVersion: z.literal(STAGING_FORMAT),
  job: z.string(),
  exportId: z.string(),
  engine: z.string(),
  snapshotTime: z.string(),
  completedAt: z.string(),
  tables: z.array(tableSchema),
});

export type StagedFile = z.infer<typeof fileSchema>;
/** A staged table's columns and keys: all that planning an import needs. */
export type TableLayout = z.infer<typeof layoutSchema>;
export type StagedTable = z.infer<typeof tableSchema>;
export type PartFormat = StagedTable['format'];
export type Manifest = z.infer<typeof manifestSchema>;

/** The user types that a layout's `cqlType`s may name. */
export function userTypesIn({ cassandra, userTypes }: TableLayout): UserTypeDefinition[] {
  return cassandra?.userTypes ?? userTypes ?? [];
}

/** Whether rows have their own expiry: those from Cassandra, also when its parts are used as a Parquet source. */
export function hasExpiries({ cassandra, sideColumns }: TableLayout): boolean {
  return cassandra !== undefined || sideColumns.includes('expiry');
}

export function rowsIn(files: readonly StagedFile[]): number {
  return files.reduce((sum, file) => sum + file.rows, 0);
}

export function checkFormatVersion(document: unknown, location: string): void {
  const version = z.object({ formatVersion: z.number() }).safeParse(document).data?.formatVersion ?? 0;
  if (version > STAGING_FORMAT) {
    throw new RefusedError(
      `${location} has format version ${version}, and this cassferry reads up to ${STAGING_FORMAT}. Upgrade cassferry.`,
    );
  }
}

export function parseManifest(document: unknown, location: string): Manifest {
  const damaged = (problem: string): RefusedError =>
    new RefusedError(`The manifest ${location} is damaged: ${problem}. Copy the export again, or make a new one.`);
  checkFormatVersion(document, location);
  const result = manifestSchema.safeParse(document);
  if (!result.success) throw damaged(`${result.error.issues[0]?.path.join('.') || 'its content'} is not valid`);
  const short = result.data.tables.find((table) => rowsIn(table.parts) !== table.rows);
  if (short) throw damaged(`the parts of ${short.name} do not add up to its ${short.rows} rows`);
  return result.data;
}
