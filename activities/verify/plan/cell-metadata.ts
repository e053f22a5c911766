/** Compares the write times and TTLs of cells, where the source has them. */

import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import {
  hasReadableMetadata,
  maxMetadata,
  metadataSupportOf,
  type ReadableMetadata,
} from '../../../connectors/cassandra/scan/metadata-reader';
import type { CqlOptions } from '../../../model/cql/table-schema';
import type { TableSpec } from '../../../model/job/job';
import type { CellMetadata } from '../../../model/manifest/cell-details';
import { hasExpiries } from '../../../model/manifest/manifest';
import { type ColumnMetadata, metadataList } from '../../../model/mapping/row-metadata';
import type { ImportPlan } from '../../records/import-records';
import { keepsPartitions, type LiveSourceTable } from '../recheck/live-source';

export interface MetadataRules {
  /** The places of the columns whose write times and TTLs are compared. */
  readonly columns: readonly number[];
  /** Those of them for which the source shows none. Only what an import wrote there can be judged. */
  readonly unshown: readonly number[];
  /** How many microseconds before and after the source's write time the target's may lie. Null is no limit. */
  readonly earlier: number;
  readonly later: number | null;
  readonly comparesExpiry: boolean;
  /** When the export began, in microseconds. */
  readonly readTime: string;
}

/** How many microseconds after the source's time a repair's own cells can lie. */
export const REPAIR_DRIFT = 2n;
/** An application that writes to both tables gives one value two write times, at most this far apart. */
const DUAL_WRITE_MICROSECONDS = 5_000_000;
/** A TTL counts from when the server takes the write, which on a busy cluster is well after it was sent. */
const EXPIRY_SECONDS = 15;

export interface MetadataOptions {
  readonly exact: boolean;
  /** Whether an import of this export wrote the target, which leaves no cell older than the source's. */
  readonly wasImported: boolean;
  /** The source, where it can be read. */
  readonly source: LiveSourceTable | undefined;
}

/** Undefined where there is nothing to compare. A cell that a change of key has moved is left out. */
export function metadataRules(
  { table, mapping }: ImportPlan,
  { isBackfill }: TableSpec,
  target: Cluster,
  { exact, wasImported, source }: MetadataOptions,
): MetadataRules | undefined {
  if (!hasExpiries(table)) return undefined;
  const [columns, unshown]: [number[], number[]] = [[], []];
  const comparesStatics = !isBackfill && keepsPartitions({ table, mapping });
  for (const [place, column] of mapping.columns.entries()) {
    if (!('staged' in column.origin) || !hasReadableMetadata(column, metadataSupportOf(target))) continue;
    const name = table.columns[column.origin.staged]?.name ?? '';
    const wasStatic = table.cassandra?.statics.includes(name) ?? false;
    const hasMoved = table.primaryKey?.includes(name) || wasStatic !== (column.role === 'static');
    if (hasMoved || (wasStatic && !comparesStatics)) continue;
    const original = source?.columns[column.origin.staged];
    const isShown = !source || !original || hasReadableMetadata(original, metadataSupportOf(source.cluster));
    if (isShown || !isBackfill) columns.push(place);
    if (!isShown) unshown.push(place);
  }
  if (columns.length === 0) return undefined;
  const gap = exact && !isBackfill ? 0 : DUAL_WRITE_MICROSECONDS;
  const defaultTtl = (options: CqlOptions | undefined): number => Number(options?.default_time_to_live ?? 0);
  return {
    columns,
    unshown,
    earlier: wasImported ? 0 : gap,
    // A dual writer writes a row anew when its key changes.
    later: isBackfill ? null : gap,
    // The application's writes take each table's own default.
    comparesExpiry: !isBackfill || defaultTtl(mapping.options) === defaultTtl(table.cassandra?.options),
    readTime: table.readTime,
  };
}

/** For a column that has the same value on both sides. */
export function differsInMetadata(
  rules: MetadataRules | undefined,
  place: number,
  expected: ColumnMetadata | undefined,
  actual: ReadableMetadata,
): boolean {
  if (!rules?.columns.includes(place)) return false;
  const [wanted, found] = [metadataList(expected), metadataList(actual)];
  const newest = maxMetadata(wanted)?.writeTime ?? 0n;
  return found.some((cell, index) => {
    const own = wanted[wanted.length === 1 ? 0 : index];
    if (!own || (rules.unshown.includes(place) && cell.writeTime !== own.writeTime)) return false;
    const gap = Number(cell.writeTime - own.writeTime);
    const areLive = cell.writeTime > BigInt(rules.readTime) && own.writeTime > BigInt(rules.readTime);
    const isRepair = [own.writeTime, newest].some(
      (time) => cell.writeTime >= time && cell.writeTime <= time + REPAIR_DRIFT,
    );
    if (!areLive && !isRepair && (gap < -rules.earlier || gap > (rules.later ?? gap))) return true;
    return rules.comparesExpiry && !endTogether(own, cell, areLive ? Math.abs(gap) / 1e6 : 0);
  });
}

function endTogether(a: CellMetadata, b: CellMetadata, secondsApart: number): boolean {
  if (a.expiry === 0 || b.expiry === 0) return a.expiry === b.expiry;
  return Math.abs(a.expiry - b.expiry) <= EXPIRY_SECONDS + secondsApart;
}

/** A cell's write times and expiries, for people. */
export function metadataText(stamps: ColumnMetadata | undefined): string {
  const texts = metadataList(stamps).map(({ writeTime, expiry }) => {
    const life = expiry === 0 ? 'no TTL' : `expires ${new Date(expiry * 1000).toISOString().replace('.000', '')}`;
    return `write time ${writeTime}, ${life}`;
  });
  return [...new Set(texts)].slice(0, 10).join('; ');
}
