import { z } from 'zod';
import { cqlTable, parseTableName } from '../cql/cql-names';
import { JobError } from '../errors/errors';
import { analysisOptionsSchema } from '../job/analysis-options';
import { cqlOptionsSchema, deriveSchema, jobSchema, readSchema, unknownTtlSchema, writeSchema } from '../job/schema';
import { validate } from '../job/validate';
import { sumOf } from '../text/counts';
import { CONTROL_PREFIX } from './control-tables';
import type { CutoverJob } from './job';

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const DURATION = /^(?:\d+(?:\.\d+)?(?:ms|s|m|h|d)\s*)+$/;

/** Reads `90s`, `24h` or `1h30m` as milliseconds. `setting` names where the text came from, for the error. */
export function parseDuration(text: string | number, setting: string): number {
  if (String(text) !== '0' && !DURATION.test(String(text))) {
    throw new JobError(
      `${setting}: ${text} is not a duration. Write a number and a unit, such as 30s, 15m, 24h or 7d.`,
    );
  }
  const parts = [...String(text).matchAll(/([\d.]+)([a-z]+)/g)];
  return Math.round(sumOf(parts, ([, count, unit = '']) => Number(count) * (UNITS[unit] ?? 0)));
}

const text = z.string().min(1);
const duration = z.union([z.string(), z.number()], 'expected a duration such as 30s or 24h');
const WRITERS = 'expected a number of application instances, or manual';

/** A cutover job without its connections: the argument of the workflows `cutover` and `analyze`. */
export const cutoverJobSchema = jobSchema.pick({ name: true, staging: true, replication: true }).extend({
  target: jobSchema.shape.target.unwrap(),
  cutover: z.strictObject({
    from: text,
    to: text,
    derive: deriveSchema.optional(),
    drop: z.array(text).optional(),
    partitionKey: z.array(text).min(1),
    clusteringKey: z.array(text).optional(),
    with: cqlOptionsSchema.optional(),
    unknownTtl: unknownTtlSchema.optional(),
    split: jobSchema.shape.tables.element.shape.split,
    read: readSchema.optional(),
    write: writeSchema.omit({ timestamp: true }).optional(),
    writers: z.union([z.int().min(0, WRITERS), z.literal('manual')], WRITERS).default(1),
    soak: duration.default('24h'),
    lease: duration.default('30s'),
  }),
  options: analysisOptionsSchema.optional(),
});

export type CutoverDocument = z.input<typeof cutoverJobSchema>;

export function isCutoverDocument(document: unknown): boolean {
  return typeof document === 'object' && document !== null && 'cutover' in document;
}

/** Checks a workflow's argument, or a job file less its connections. */
export function parseCutoverJob(document: unknown): CutoverJob {
  if (typeof document === 'object' && document !== null && 'connections' in document) {
    throw new JobError(
      "A cutover's input must not hold `connections`, since Temporal stores it in the clear. Move them to the " +
        'file of `cassferry worker --connections FILE`, and change any password that they held.',
    );
  }
  const { cutover, ...job } = validate(cutoverJobSchema, document);
  const { writers, soak, lease, ...table } = cutover;
  const from = parseTableName(table.from, 'cutover.from');
  const to = parseTableName(table.to, 'cutover.to');
  if (cqlTable(from) === cqlTable(to))
    throw new JobError('cutover.to is the same table as cutover.from. Give the new table a name of its own.');
  if ([from, to].some((name) => name.table.startsWith(CONTROL_PREFIX)))
    throw new JobError(
      `cutover: names that start with ${CONTROL_PREFIX} are reserved for control tables. Choose another.`,
    );
  const leaseMs = parseDuration(lease, 'cutover.lease');
  if (leaseMs < 1000 || leaseMs > 3_600_000) throw new JobError('cutover.lease must lie between 1s and 1h.');
  return {
    ...job,
    source: job.target,
    from,
    to,
    table: { ...table, name: from.table, from: cqlTable(from), to: cqlTable(to) },
    writers,
    soakMs: parseDuration(soak, 'cutover.soak'),
    leaseMs,
  };
}
