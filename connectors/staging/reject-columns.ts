import type { TableSpec } from '../../model/job/job';
import { REJECT_COLUMNS } from './rejects-file';

/** The column of a rejects file, and of a transform, that holds a row's write time in microseconds since 1970. */
export const WRITE_TIME_COLUMN = '_writetime';

/**
 * Whether a column says why a row was rejected, and should stay out of the table. A table that is only staged keeps
 * such columns for a transform to use, and one that is loaded keeps those that its settings name.
 */
export function isUnusedRejectColumn(name: string, spec: TableSpec): boolean {
  const named = [...(spec.columns ?? []), ...Object.keys(spec.rename ?? {}), ...(spec.drop ?? [])];
  return spec.to !== undefined && REJECT_COLUMNS.some((note) => note === name) && !named.includes(name);
}
