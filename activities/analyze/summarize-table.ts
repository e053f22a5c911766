import { determinesPartition, holdsInput, inputsOf, type KeyPlan, ruleOf } from '../../model/analysis/key-plan';
import { recommend } from '../../model/analysis/recommend';
import { byMeasure, MEASURES, type StoredKey, type TableFigures } from '../../model/analysis/result';
import { isKeyColumn, primaryKeyText, withRole } from '../../model/cql/table-schema';
import type { TablePlan } from './records';
import type { KeyStatistics, TableStatistics } from './statistics';

/** Turns all that was found of a table into its figures and a recommendation. */
export function summarizeTable(plan: TablePlan, findings: TableStatistics): TableFigures<StoredKey> {
  const judged = findings.keys.map((key, index) => ({ plan: key.plan, figures: judgeKey(plan, findings, key, index) }));
  const collides = judged.some(({ figures }) => figures.kind === 'job' && figures.collisions > 0);
  const shown = judged.filter(({ plan: { divides, mendsCollisions }, figures }) => {
    const changesNothing = judged[divides ?? -1]?.figures.measured.partitions === figures.measured.partitions;
    return !changesNothing && (collides || !mendsCollisions);
  });
  const { origin, settings } = plan;
  const isSampled = settings.sample < 1;
  const sawNothing = isSampled && findings.counts.rows === 0;
  return {
    name: plan.name,
    basis: 'exportId' in origin ? 'export' : isSampled ? 'sample' : 'scan',
    exportId: 'exportId' in origin ? origin.exportId : undefined,
    ...findings.counts,
    keys: shown.map(({ figures }) => figures),
    recommendation: sawNothing ? undefined : recommend(shown),
    notes: [...plan.notes, ...(sawNothing ? ['The sample holds no row. Take a larger one, or leave it out.'] : [])],
  };
}

function judgeKey(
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
  const spreads = byMeasure((measure) => sizes[measure].percentiles());
  const grown = (size: number): number => Math.round(size * growth);
  return {
    kind: plan.kind,
    primaryKey: primaryKeyText(plan.columns),
    accuracy: isSampled ? 'sampled' : isRounded ? 'rounded' : 'exact',
    measured: { partitions: Math.round(sizes.rows.partitions), ...spreads },
    projected: {
      partitions: Math.round((sizes.rows.partitions * settings.growth) / growth),
      ...byMeasure((measure) => {
        const { p50, p99, max } = spreads[measure];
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

/** Whether a key only divides today's partitions by today's key columns, so that no data could make it lose a row. */
function keepsRowsByDesign({ columns, isUnique }: KeyPlan, today: KeyPlan): boolean {
  const todaysKey = today.columns.filter(isKeyColumn);
  const inputs = columns.filter(isKeyColumn).flatMap(inputsOf);
  const divides = determinesPartition(withRole(columns, 'partition'), today.columns);
  return isUnique && divides && inputs.every((input) => holdsInput(todaysKey, input));
}
