import { z } from 'zod';
import { connectionSchema } from '../../model/connections/parse';
import { jobSchema } from '../../model/job/schema';

/** The job file's JSON Schema, for editors. It is made from the schemas that check a job, so it cannot drift. */
export function jobJsonSchema(): object {
  // The checker reads `tls: true` as an empty mapping before its schema sees it.
  const tls = z.union([z.boolean(), connectionSchema.shape.tls.unwrap().out]).optional();
  const fileSchema = jobSchema.extend({
    $schema: z.string().optional(),
    connections: z.record(z.string(), z.union([z.string(), connectionSchema.extend({ tls })])).optional(),
  });
  return { ...z.toJSONSchema(fileSchema, { target: 'draft-7' }), title: 'cassferry job' };
}
