import { createHash } from 'node:crypto';
import type { Job, JobTable } from './job';

/** A short hash of a JSON value, whatever the order of its keys. */
export function digestOf(value: unknown): string {
  const sortKeys = (_: string, item: unknown): unknown =>
    typeof item === 'object' && item !== null && !Array.isArray(item)
      ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)))
      : item;
  return createHash('sha256').update(JSON.stringify(value, sortKeys)).digest('hex').slice(0, 16);
}

/** A hash of the job without its tuning settings. A command attaches to a running job only if this is the same. */
export function jobIdentity({ tables, options: _options, ...job }: Job): string {
  const untuned = ({ split: _split, maxRejects: _maxRejects, read, write, ...table }: JobTable): unknown => ({
    ...table,
    snapshot: read?.snapshot ?? true,
    timestamp: write?.timestamp,
  });
  return digestOf({ ...job, tables: tables.map(untuned) });
}

const EXPORT_SETTINGS = [
  ...(['name', 'from', 'query', 'transform', 'columns', 'rename', 'types', 'filter'] as const),
  ...(['format', 'csv', 'epochUnit', 'blobFormat', 'unknownTtl'] as const),
];

/** A hash of the settings that decide an export's rows. An unfinished export is resumed only if this is the same. */
export function exportIdentity({ source, tables }: Job): string {
  const exported = (table: JobTable): unknown => ({
    ...Object.fromEntries(EXPORT_SETTINGS.map((key) => [key, table[key]])),
    snapshot: table.read?.snapshot ?? true,
  });
  return digestOf({ source, tables: tables.map(exported) });
}
