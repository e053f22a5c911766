/** Compares the write times and TTLs of cells, where the source has them. */

import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import {
  hasReadableMetadata,
  metadataSupportOf,
  type ReadableMetadata,
} from '../../../connectors/cassandra/scan/metadata-reader';
import type { CqlOptions } from '../../../model/cql/table-schema';
import type { TableSpec } from '../../../model/job/job';
import type { CellMetadata } from '../../../model/manifest/cell-details';
import { hasExpiries } from '../../../model/manifest/manifest';
import { type ColumnMetadata, maxMetadata, metadataList } from '../../../model/mapping/row-metadata';
import type { ImportPlan } from '../../records/import-records';
import { keepsPartitions, type LiveSourceTable } from './source-table';

export interface MetadataRules {
  /** The indexes of the columns whose write times and TTLs are compared. */
  readonly columns: readonly number[];
  /** The subset whose write times the source cannot return. Only cells that an import wrote are compared there. */
  readonly unshown: readonly number[];
  /** How many microseconds earlier or later than the source's the target's write time may be. Null is no limit. */
  readonly earlier: number;
  readonly later: number | null;
  readonly comparesExpiry: boolean;
  /** When the export began, in microseconds. */
  readonly readTime: string;
}

/** A repair may write its cells up to this many microseconds after the source's write time. */
export const REPAIR_DRIFT = 2n;
/** A dual-writing application gives one value two write times, at most this far apart. */
const DUAL_WRITE_MICROSECONDS = 5_000_000;
/** A TTL starts when the server applies the write, which on a busy cluster is well after it was sent. */
const EXPIRY_SECONDS = 15;

export interface MetadataOptions {
  readonly exact: boolean;
  /** Whether an import of this export wrote the target. If so, no cell there is older than the source's. */
  readonly wasImported: boolean;
  /** Undefined if the source cannot be read. */
  readonly source: LiveSourceTable | undefined;
}

/** Undefined if there is nothing to compare. It skips columns that leave the key, or become or cease to be static. */
export function metadataRules(
  { table, mapping }: ImportPlan,
  { isBackfill }: TableSpec,
  target: Cluster,
  { exact, wasImported, source }: MetadataOptions,
): MetadataRules | undefined {
  if (!hasExpiries(table)) return undefined;
  const [columns, unshown]: [number[], number[]] = [[], []];
  const comparesStatics = !isBackfill && keepsPartitions({ table, mapping });
  for (const [index, column] of mapping.columns.entries()) {
    if (!('staged' in column.origin) || !hasReadableMetadata(column, metadataSupportOf(target))) continue;
    const name = table.columns[column.origin.staged]?.name ?? '';
    const wasStatic = table.cassandra?.statics.includes(name) ?? false;
    const hasMoved = table.primaryKey?.includes(name) || wasStatic !== (column.role === 'static');
    if (hasMoved || (wasStatic && !comparesStatics)) continue;
    const original = source?.columns[column.origin.staged];
    const isReadable = !source || !original || hasReadableMetadata(original, metadataSupportOf(source.cluster));
    if (isReadable || !isBackfill) columns.push(index);
    if (!isReadable) unshown.push(index);
  }
  if (columns.length === 0) return undefined;
  const gap = exact && !isBackfill ? 0 : DUAL_WRITE_MICROSECONDS;
  const defaultTtl = (options: CqlOptions | undefined): number => Number(options?.default_time_to_live ?? 0);
  return {
    columns,
    unshown,
    earlier: wasImported ? 0 : gap,
    // A dual writer rewrites a row when its key changes.
    later: isBackfill ? null : gap,
    // The application's writes take each table's own default.
    comparesExpiry: !isBackfill || defaultTtl(mapping.options) === defaultTtl(table.cassandra?.options),
    readTime: table.readTime,
  };
}

/** Compares the cell metadata of a column whose value is the same on both sides. */
export function differsInMetadata(
  rules: MetadataRules | undefined,
  column: number,
  expected: ColumnMetadata | undefined,
  actual: ReadableMetadata,
): boolean {
  if (!rules?.columns.includes(column)) return false;
  const [wanted, found] = [metadataList(expected), metadataList(actual)];
  const newest = maxMetadata(wanted)?.writeTime ?? 0n;
  return found.some((cell, index) => {
    const source = wanted[wanted.length === 1 ? 0 : index];
    if (!source || (rules.unshown.includes(column) && cell.writeTime !== source.writeTime)) return false;
    const gap = Number(cell.writeTime - source.writeTime);
    const areAfterExport = cell.writeTime > BigInt(rules.readTime) && source.writeTime > BigInt(rules.readTime);
    const isRepair = [source.writeTime, newest].some(
      (time) => cell.writeTime >= time && cell.writeTime <= time + REPAIR_DRIFT,
    );
    if (!areAfterExport && !isRepair && (gap < -rules.earlier || gap > (rules.later ?? gap))) return true;
    return rules.comparesExpiry && !expireTogether(source, cell, areAfterExport ? Math.abs(gap) / 1e6 : 0);
  });
}

function expireTogether(a: CellMetadata, b: CellMetadata, secondsApart: number): boolean {
  if (a.expiry === 0 || b.expiry === 0) return a.expiry === b.expiry;
  return Math.abs(a.expiry - b.expiry) <= EXPIRY_SECONDS + secondsApart;
}

/** A cell's write times and expiry times, as the differences file shows them. */
export function metadataText(metadata: ColumnMetadata | undefined): string {
  const texts = metadataList(metadata).map(({ writeTime, expiry }) => {
    const ttl = expiry === 0 ? 'no TTL' : `expires ${new Date(expiry * 1000).toISOString().replace('.000', '')}`;
    return `write time ${writeTime}, ${ttl}`;
  });
  return [...new Set(texts)].slice(0, 10).join('; ');
}
