import type { JobPlan, PlannedColumn, TablePlan } from '../../../activities/plan/plan-job';
import type { Sample } from '../../../activities/plan/sample';
import { counted, sumOf } from '../../../model/text/counts';
import { storageLines } from '../report/storage-text';
import { blocks, indented, printable, rowLines, table } from '../terminal/text';

const ROLES = { partition: 'partition key', clustering: 'clustering key', static: 'static', regular: '' };

/** A block for each table, one for their sizes, and then a line that sums them up. */
export function planLines({ tables: plans, storage, notMeasured }: JobPlan): string[] {
  const losses = sumOf(plans, (plan) => plan.losses.length);
  const warnings = sumOf(plans, (plan) => plan.warnings.length);
  const chunks = sumOf(plans, (plan) => plan.chunks);
  const summary = [
    `${counted(plans.length, 'table')} in ${counted(chunks, 'chunk')}`,
    losses > 0 && (losses === 1 ? '1 loss' : `${losses} losses`),
    warnings > 0 && counted(warnings, 'warning'),
  ];
  return [
    ...plans.flatMap((plan) => [...blockOf(plan), '']),
    ...storageLines(storage, notMeasured),
    '',
    `${summary.filter(Boolean).join(', ')}. Nothing was written.`,
  ];
}

function blockOf(plan: TablePlan): string[] {
  const { name, from, to, exists, estimatedRows, chunks, method, cql, losses, warnings, sample } = plan;
  const destination = to === undefined ? 'staging only' : `${to} (${exists ? 'exists' : 'will be created'})`;
  const size = estimatedRows === undefined ? '' : `about ${counted(estimatedRows, 'row')}, `;
  const body = blocks(
    [printable(`${size}${counted(chunks, 'chunk')} (split: ${method})`)],
    table([['source', 'type', 'column', 'CQL type', ''], ...plan.columns.map(cellsOf)]),
    cql.flatMap((statement) => `${statement};`.split('\n')),
    sample ? sampleLines(sample) : [],
    [...losses.map((loss) => `loss: ${loss}`), ...warnings.map((warning) => `warning: ${warning}`)].map(printable),
  );
  return [printable(`${name}: ${from} -> ${destination}`), ...indented(body)];
}

function cellsOf({ source, sourceType, name, cqlType, role = 'regular', descending }: PlannedColumn): string[] {
  return [source, sourceType ?? 'derived', name, cqlType, `${ROLES[role]}${descending ? ', desc' : ''}`];
}

function sampleLines({ columns, rows }: Sample): string[] {
  if (rows.length === 0) return ['It has no rows to show.'];
  const rejections = rows.flatMap(({ rejected }, index) => {
    if (!rejected) return [];
    return printable(
      `row ${index + 1} would be rejected: ${[rejected.column, rejected.reason].filter(Boolean).join(': ')}`,
    );
  });
  const values = rows.map((row) => row.values);
  return [...rowLines(columns, values), ...rejections];
}
