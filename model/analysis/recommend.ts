import { stringify } from 'yaml';
import { cqlName } from '../cql/cql-names';
import { columnList, isKeyColumn, withRole } from '../cql/table-schema';
import { deriveInputs } from '../job/derive-rule';
import { inputsOf, type MappedColumn } from '../mapping/mapping';
import { holdsInput, type KeyPlan, type KeySettings, ruleOf } from './key-plan';
import type { KeyFigures, Recommendation } from './result';

export interface MeasuredKey {
  readonly plan: KeyPlan;
  readonly figures: KeyFigures;
}

/**
 * Chooses among the keys that fit and lose no row: by preference, then one with a time bucket, then the one with the
 * fewest partitions.
 */
export function recommend(keys: readonly MeasuredKey[]): Recommendation | undefined {
  const [best] = keys
    .filter(({ plan, figures }) => plan.settings && figures.fits && figures.safety !== 'unsafe')
    .sort(
      (a, b) =>
        a.plan.preference - b.plan.preference ||
        Number(b.figures.isTimeBucketed) - Number(a.figures.isTimeBucketed) ||
        a.figures.measured.partitions - b.figures.measured.partitions,
    );
  if (!best?.plan.settings) return undefined;
  const today = keys.find(({ plan }) => plan.kind === 'today')?.plan;
  const [spans, warnings] = [spansOf(best.plan, today), warningsOf(best, today)];
  return { key: keys.indexOf(best), lines: jobLines(best.plan.settings), spans, warnings };
}

function warningsOf({ plan, figures }: MeasuredKey, today: KeyPlan | undefined): string[] {
  const fixed = today?.columns
    .filter(isKeyColumn)
    .flatMap(inputsOf)
    .map(({ staged }) => staged);
  const changeable = plan.columns.filter(
    (column) => fixed && isKeyColumn(column) && inputsOf(column).some(({ staged }) => !fixed.includes(staged)),
  );
  return [
    changeable.length > 0 &&
      `The key depends on ${columnList(changeable)}, which the application can update. Under this key an update writes a second row, so the application must also delete the old one.`,
    figures.safety === 'unproven' &&
      'A sample cannot prove that this key is unique. Analyse the whole table before you use it.',
  ].filter((warning) => warning !== false);
}

function jobLines(settings: KeySettings): string[] {
  const flow = (value: unknown): string =>
    stringify(value, { collectionStyle: 'flow', lineWidth: 0, flowCollectionPadding: !Array.isArray(value) }).trim();
  return Object.entries(settings).map(([name, value]) => `${name}: ${flow(value)}`);
}

function spansOf({ columns }: KeyPlan, today: KeyPlan | undefined): string[] {
  const partition = withRole(columns, 'partition');
  const before = withRole(today?.columns ?? [], 'partition');
  const added = partition.filter((column) => !inputsOf(column).every((input) => holdsInput(before, input)));
  const gone = before.filter((column) => !inputsOf(column).every((input) => holdsInput(partition, input)));
  if (today && added.length + gone.length === 0)
    return ['None: a query that reads one partition today still reads one.'];
  const sentences = [`A query stays in one partition only if it specifies ${columnList(partition)}.`];
  if (today && added.length > 0)
    sentences.push(`A query by ${columnList(before)} alone, which reads one partition today, can span several.`);
  sentences.push(...added.map(spanOf));
  const key = columns.filter(isKeyColumn).map(({ name }) => name);
  const unkeyed = gone.filter(({ name }) => !key.includes(name));
  if (unkeyed.length > 0) sentences.push(`A query can no longer select by ${columnList(unkeyed)}.`);
  return sentences;
}

function spanOf(column: MappedColumn): string {
  const rule = ruleOf(column);
  if (!rule)
    return `A query that does not specify ${cqlName(column.name)} must read one partition for each value of that column.`;
  const inputs = deriveInputs(rule).map(cqlName).join(', ');
  if ('truncate' in rule) return `A range of ${inputs} spans a partition for each ${rule.to} that it touches.`;
  if ('bucket' in rule) return `A query that does not specify one value of ${inputs} spans all ${rule.count} buckets.`;
  return `A query that does not specify ${inputs} must read one partition for each value of ${cqlName(column.name)}.`;
}
