/** The storage impact in words, for a terminal and for the page. */
import type { Size, SizeKind, StorageImpact } from '../../../activities/report/storage/impact';
import { counted } from '../../../model/text/counts';
import { decimalBytes, indented, printable, table } from '../terminal/text';

const LABELS: Readonly<Record<SizeKind, string>> = {
  source: 'In the source',
  staged: 'In staging (Parquet or CSV)',
  uncompressed: 'In Cassandra, one copy, before compression',
  compressed: 'In Cassandra, one copy, on disk',
  replicated: 'In Cassandra, all replicas, on disk',
};

export function sizeText({ bytes, measured }: Size): string {
  return `${measured ? '' : '~'}${decimalBytes(bytes)}`;
}

export function storageTotals({ total, tables }: StorageImpact): { label: string; size: Size; basis: string }[] {
  return (Object.keys(LABELS) as SizeKind[]).flatMap((kind) => {
    const size = total[kind];
    if (!size) return [];
    const cover = size.tables < tables.length ? `, ${size.tables} of ${tables.length} tables` : '';
    return [{ label: LABELS[kind], size, basis: `${size.measured ? 'measured' : 'estimated'}${cover}` }];
  });
}

export function nodesSentence({ nodes, nodeBytes, tables }: StorageImpact): string | undefined {
  if (nodes === undefined) return undefined;
  const factors = [...new Set(tables.flatMap(({ replicas }) => replicas?.count ?? []))].sort((a, b) => a - b);
  return `At a replication factor of ${factors.join(' or ')}, that needs ${counted(nodes, 'node')} of ${decimalBytes(nodeBytes)}.`;
}

export function storageLines(storage: StorageImpact, notMeasured: readonly string[]): string[] {
  const totals = table(storageTotals(storage).map(({ label, size, basis }) => [label, sizeText(size), basis]));
  const nodes = nodesSentence(storage);
  return ['Storage:', ...indented([...totals, ...(nodes ? [nodes] : []), ...notMeasured.map(printable)])];
}
