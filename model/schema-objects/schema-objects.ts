/** What belongs to a Cassandra table or its keyspace, and is not made by CREATE TABLE. It is plain JSON. */
import { z } from 'zod';
import type { TableSchema } from '../cql/table-schema';
import { cqlOptionsSchema } from '../job/schema';

export const userTypesSchema = z.array(
  z.object({ name: z.string(), fields: z.array(z.object({ name: z.string(), type: z.string() })) }),
);

const indexSchema = z.object({
  name: z.string(),
  /** As CQL has it: `city`, `keys("Tags")`, or for a custom index any number of columns. */
  target: z.string(),
  /** Set for a custom index, which SAI is. */
  className: z.string().optional(),
  options: z.record(z.string(), z.string()),
});

const viewSchema = z.object({
  name: z.string(),
  /** Absent for `SELECT *`. */
  columns: z.array(z.string()).optional(),
  where: z.string(),
  partitionKey: z.array(z.string()),
  clusteringKey: z.array(z.object({ name: z.string(), descending: z.boolean() })),
});

export const schemaObjectsSchema = z.object({
  keyspace: z.string(),
  table: z.string(),
  indexes: z.array(indexSchema),
  views: z.array(viewSchema),
  triggers: z.array(z.object({ name: z.string(), className: z.string() })),
  /** `call` is the CQL after MASKED WITH. */
  masks: z.array(z.object({ column: z.string(), call: z.string() })),
  /** Absent where the user may not list them. */
  grants: z.array(z.object({ role: z.string(), permission: z.string(), on: z.enum(['TABLE', 'KEYSPACE']) })).optional(),
  /** The options that not every version takes, where they differ from the default. */
  options: cqlOptionsSchema,
  durableWrites: z.boolean(),
  /** The user types that no table of the keyspace uses, each after those that it needs. */
  unusedTypes: userTypesSchema,
  /** `definition` is the CQL after the name. */
  functions: z.array(z.object({ kind: z.enum(['FUNCTION', 'AGGREGATE']), name: z.string(), definition: z.string() })),
});

export type SchemaObjects = z.infer<typeof schemaObjectsSchema>;
export type IndexDefinition = z.infer<typeof indexSchema>;
export type ViewDefinition = z.infer<typeof viewSchema>;

/** The table that the rows go to, which need not exist yet. */
export interface CopyTarget {
  readonly table: TableSchema;
  /** Its name for each column of the source that it keeps. */
  readonly columnNames: ReadonlyMap<string, string>;
}
