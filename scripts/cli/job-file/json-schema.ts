import { z } from 'zod';
import { connectionSchema } from '../../../model/connections/parse';
import { cutoverJobSchema } from '../../../model/cutover/parse';
import { jobSchema } from '../../../model/job/schema';

/** The job file's JSON Schema, for editors. It is made from the schemas that check a job, so it cannot drift. */
export function jobJsonSchema(): object {
  // The checker reads `tls: true` as an empty mapping before its schema sees it.
  const tls = z.union([z.boolean(), connectionSchema.shape.tls.unwrap().out]).optional();
  const fileSchema = jobSchema.extend({
    $schema: z.string().optional(),
    tables: jobSchema.shape.tables.optional(),
    connections: z.record(z.string(), z.union([z.string(), connectionSchema.extend({ tls })])).optional(),
  });
  const file = z.toJSONSchema(fileSchema, { target: 'draft-7' });
  // As input, a key that has a default is not required.
  const { $schema: _, ...cutover } = z.toJSONSchema(cutoverJobSchema.shape.cutover, { target: 'draft-7', io: 'input' });
  return {
    ...file,
    title: 'cassferry job',
    properties: { ...file.properties, cutover },
    oneOf: [{ required: ['tables'] }, { required: ['cutover'] }],
  };
}
