import { SIZE_KINDS, type StorageImpact, type TableStorage } from '../../../activities/report/storage/impact';
import { bar } from './charts';
import { type Content, grid, html, type Markup, note, section } from './markup';
import { nodesSentence, sizeText, storageTotals } from './storage-text';

export function storageSection(storage: StorageImpact): Markup {
  const totals = storageTotals(storage);
  const max = Math.max(...totals.map(({ size }) => size.bytes));
  const weight = ({ replicated, staged }: TableStorage): number => (replicated ?? staged)?.bytes ?? 0;
  const nodes = nodesSentence(storage);
  return section(
    'storage',
    'Storage impact',
    grid(
      ['Where', 'Basis', '', 'Size'],
      totals.map(({ label, size, basis }) => [label, basis, bar(size.bytes / max, size.measured), sizeText(size)]),
      3,
    ),
    nodes && html`<p><strong>${nodes}</strong> Compaction and snapshots need free disk beyond that.</p>`,
    note(
      "A figure with ~ is estimated, and any other is measured. A source's size is that of the whole table, with its " +
        'indexes and large objects. A measured size in Cassandra also covers the whole table, including rows that this job did not write.',
    ),
    storage.tables.length > 1 &&
      grid(
        ['Table', 'Source', 'Staged', 'Before compression', 'On disk', 'All replicas', 'Replication factor'],
        [...storage.tables].sort((a, b) => weight(b) - weight(a)).map(rowOf),
      ),
  );
}

function rowOf(table: TableStorage): Content[] {
  const { name, replicas } = table;
  const sizes = SIZE_KINDS.map((kind) => table[kind] && sizeText(table[kind]));
  return [name, ...sizes, replicas && `${replicas.measured ? '' : '~'}${replicas.count}`];
}
