import { determinesPartition, holdsInput, type KeyPlan, ruleOf } from '../../model/analysis/key-plan';
import { recommend } from '../../model/analysis/recommend';
import { byMeasure, MEASURES, type StoredKey, type TableFigures } from '../../model/analysis/result';
import { isKeyColumn, primaryKeyText, withRole } from '../../model/cql/table-schema';
import { inputsOf } from '../../model/mapping/mapping';
import type { TablePlan } from './records';
import type { KeyStatistics, TableStatistics } from './statistics';

/** Turns a table's statistics into its figures and a recommendation. */
export function summarizeTable(plan: TablePlan, statistics: TableStatistics): TableFigures<StoredKey> {
  const measured = statistics.keys.map((key, index) => ({
    plan: key.plan,
    figures: summarizeKey(plan, statistics, key, index),
  }));
  const collides = measured.some(({ figures }) => figures.kind === 'job' && figures.collisions > 0);
  const shown = measured.filter(({ plan: { divides, mendsCollisions }, figures }) => {
    const changesNothing = measured[divides ?? -1]?.figures.measured.partitions === figures.measured.partitions;
    return !changesNothing && (collides || !mendsCollisions);
  });
  const { origin, settings } = plan;
  const isSampled = settings.sample < 1;
  const isEmptySample = isSampled && statistics.counts.rows === 0;
  return {
    name: plan.name,
    basis: 'exportId' in origin ? 'export' : isSampled ? 'sample' : 'scan',
    exportId: 'exportId' in origin ? origin.exportId : undefined,
    ...statistics.counts,
    keys: shown.map(({ figures }) => figures),
    recommendation: isEmptySample ? undefined : recommend(shown),
    notes: [
      ...plan.notes,
      ...(isEmptySample ? ['The sample has no rows. Raise --sample, or leave it out to scan the whole table.'] : []),
    ],
  };
}

function summarizeKey(
  { settings, keys }: TablePlan,
  { searches }: TableStatistics,
  key: KeyStatistics,
  index: number,
): StoredKey {
  const { plan, sizes, counts, nullKeys, growth } = key;
  const collisions = searches.find((search) => search.keys.includes(index))?.lost ?? { count: 0, examples: [] };
  const sharedPartitions = plan.isExclusive ? counts.mixed : 0;
  const isSampled = settings.sample < 1;
  const isRounded = MEASURES.some((measure) => sizes[measure].isRounded);
  const isProven = !isSampled || keepsRowsByDesign(plan, keys[0] ?? plan);
  const percentiles = byMeasure((measure) => sizes[measure].percentiles());
  const grown = (size: number): number => Math.round(size * growth);
  return {
    kind: plan.kind,
    primaryKey: primaryKeyText(plan.columns),
    accuracy: isSampled ? 'sampled' : isRounded ? 'rounded' : 'exact',
    measured: { partitions: Math.round(sizes.rows.partitions), ...percentiles },
    projected: {
      partitions: Math.round((sizes.rows.partitions * settings.growth) / growth),
      ...byMeasure((measure) => {
        const { p50, p99, max } = percentiles[measure];
        return { p50: grown(p50), p99: grown(p99), max: grown(max) };
      }),
    },
    oversized: Math.round((counts.oversized * settings.growth) / growth),
    fits: counts.oversized === 0,
    isTimeBucketed: withRole(plan.columns, 'partition')
      .map(ruleOf)
      .some((rule) => rule && ('truncate' in rule || ('part' in rule && rule.part === 'year'))),
    collisions: collisions.count,
    nullKeys: nullKeys.count,
    sharedPartitions,
    safety: collisions.count + nullKeys.count + sharedPartitions > 0 ? 'unsafe' : isProven ? 'safe' : 'unproven',
    histograms: byMeasure((measure) => sizes[measure].histogram()),
    examples: { largest: key.largest, collisions: collisions.examples, nullKeys: nullKeys.examples },
  };
}

/** Whether a key only subdivides the current partitions by current key columns, and so can never lose a row. */
function keepsRowsByDesign({ columns, isUnique }: KeyPlan, today: KeyPlan): boolean {
  const currentKey = today.columns.filter(isKeyColumn);
  const inputs = columns.filter(isKeyColumn).flatMap(inputsOf);
  const divides = determinesPartition(withRole(columns, 'partition'), today.columns);
  return isUnique && divides && inputs.every((input) => holdsInput(currentKey, input));
}
