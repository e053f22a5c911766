import { cqlName } from '../cql/cql-names';
import { isKeyColumn } from '../cql/table-schema';
import { ignoring, JobError } from '../errors/errors';
import { renameInputs } from '../job/derive-rule';
import type { TableSpec } from '../job/job';
import { deriveSchema } from '../job/schema';
import type { TableLayout } from '../manifest/manifest';
import { aliasesOf, jobColumnsOf } from '../mapping/column-names';
import type { MappedColumn } from '../mapping/mapping';
import { nameFinder } from '../text/names';
import { type DraftColumn, draftOf, type KeyDraft, PREFERENCE, variantsOf } from './candidates';
import { type KeyedTable, type KeyPlan, type KeySettings, ruleOf, valueIdOf } from './key-plan';

export interface KeyContext {
  readonly layout: TableLayout;
  readonly spec: TableSpec;
  /** The source table under its own key, where it has one. */
  readonly today: readonly MappedColumn[] | undefined;
  readonly job: KeyedTable;
  /** The table that the job would create with these settings. Throws a JobError if they are invalid. */
  tableWith(settings: KeySettings): KeyedTable;
}

type Traits = Omit<KeyPlan, keyof KeyedTable | 'settings'>;

/** The source's current key if it has one, then the job's key, then the candidates. */
export function chooseKeys(context: KeyContext): KeyPlan[] {
  const { layout, spec, today, job } = context;
  const taken = jobColumnsOf(layout, spec).map(({ name }) => name.toLowerCase());
  const keys: KeyPlan[] = [];
  const offer = (draft: KeyDraft, traits: Traits): number | undefined => {
    const planned = tryKey(context, draft);
    if (!planned || keys.some((key) => keyIdOf(key) === keyIdOf(planned))) return undefined;
    return keys.push({ ...traits, ...planned }) - 1;
  };
  const offerVariants = (table: KeyedTable, base: number, mendsCollisions?: boolean): void => {
    for (const { kind, preference: own, onlyDivides, ...draft } of variantsOf(table.columns, taken)) {
      const preference = own + (keys[base]?.preference ?? 0);
      offer(draft, { kind, preference, mendsCollisions, divides: onlyDivides ? base : undefined });
    }
  };

  const kept = today && tryKey(context, draftOf(today));
  if (today) {
    const settings = kept?.isUnique ? kept.settings : undefined;
    const shape = { columns: today, isUnique: true, isExclusive: false };
    keys.push({ ...shape, kind: 'today', preference: PREFERENCE.today, settings });
  }
  const own = draftOf(job.columns);
  keys.push({ ...job, kind: 'job', preference: PREFERENCE.job, settings: settingsFor(context, own) });
  offerVariants(job, keys.length - 1);

  const inKey = job.columns.filter(isKeyColumn).map(({ name }) => name);
  const missing = job.isUnique ? [] : (layout.uniqueKeys[0] ?? []).filter((name) => !inKey.includes(name));
  const completed = offer(
    { ...own, clustering: [...own.clustering, ...missing.map((name) => ({ name }))] },
    { kind: 'completed', preference: PREFERENCE.completed, mendsCollisions: true },
  );
  // More variants, of a key that is unique even if the job's key is not.
  const unique = keys[completed ?? -1];
  if (layout.cassandra && kept) offerVariants(kept, 0);
  else if (unique && completed !== undefined) offerVariants(unique, completed, true);
  return keys;
}

function tryKey(context: KeyContext, draft: KeyDraft): (KeyedTable & { settings: KeySettings }) | undefined {
  return ignoring(JobError, () => {
    const settings = settingsFor(context, draft);
    return { ...context.tableWith(settings), settings };
  });
}

function keyIdOf({ columns }: KeyedTable): string {
  const idOf = (column: MappedColumn): string => {
    const rule = ruleOf(column);
    return `${column.role} ${rule ? JSON.stringify(Object.entries(rule).sort()) : valueIdOf(column)}`;
  };
  return columns.filter(isKeyColumn).map(idOf).join();
}

/** The job keeps what it derives outside its key, and stops dropping what the new key needs. */
function settingsFor({ layout, spec, job }: KeyContext, { partition, clustering }: KeyDraft): KeySettings {
  const key = [...partition, ...clustering];
  const known = jobColumnsOf(layout, spec);
  const find = nameFinder(known, aliasesOf);
  const isNeeded = (name: string): boolean => key.some((own) => own.name === find(name)?.name);
  const jobKey = job.columns.filter(isKeyColumn).map(({ name }) => name);
  const outside = known.filter(({ name }) => !jobKey.includes(name));
  const cqlNameOf = (input: string): string => cqlName(find(input)?.name ?? input);
  const derive = [...outside, ...key].flatMap(({ name, rule }) =>
    rule ? [[cqlName(name), renameInputs(rule, cqlNameOf)] as const] : [],
  );
  const ordered = ({ name, descending }: DraftColumn): string => `${cqlName(name)}${descending ? ' desc' : ''}`;
  return {
    ...((spec.derive || derive.length > 0) && { derive: deriveSchema.parse(Object.fromEntries(derive)) }),
    ...(spec.drop && { drop: spec.drop.filter((name) => !isNeeded(name)) }),
    partitionKey: partition.map(({ name }) => cqlName(name)),
    clusteringKey: clustering.map(ordered),
  };
}
