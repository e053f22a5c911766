import { cqlName } from '../cql/cql-names';
import type { CqlType } from '../cql/cql-type';
import { isKeyColumn, withRole } from '../cql/table-schema';
import type { DeriveRule } from '../job/derive-rule';
import type { MappedColumn } from '../mapping/mapping';
import { ruleOf } from './key-plan';
import type { KeyKind } from './result';

const TIME_TYPES: readonly CqlType['kind'][] = ['timestamp', 'date', 'timeuuid'];
const GROUPING_TYPES: readonly string[] = ['text', 'ascii', 'uuid', 'inet', 'tinyint', 'smallint', 'int', 'bigint'];
const BUCKET_COUNTS = [8, 64, 512];

/**
 * Lower is preferred. The job's key reflects how the data will be read, so its variants come before the current key's.
 * A hash bucket makes every range query read all buckets, and a non-key column moves its row whenever it changes. A
 * variant's preference is added to that of its base key.
 */
export const PREFERENCE = { job: 0, completed: 1, keyColumn: 2, hash: 4, today: 6, otherColumn: 20 } as const;

/** A key column of a table that has not been mapped yet. */
export interface DraftColumn {
  readonly name: string;
  readonly descending?: boolean;
  readonly rule?: DeriveRule | undefined;
}

export interface KeyDraft {
  readonly partition: readonly DraftColumn[];
  readonly clustering: readonly DraftColumn[];
}

export interface Variant extends KeyDraft {
  readonly kind: KeyKind;
  readonly preference: number;
  /** Whether it keeps all of its base's partition key. */
  readonly onlyDivides: boolean;
}

export function draftOf(columns: readonly MappedColumn[]): KeyDraft {
  const drafts = (role: 'partition' | 'clustering'): DraftColumn[] =>
    withRole(columns, role).map((column) => ({
      name: column.name,
      descending: column.descending,
      rule: ruleOf(column),
    }));
  return { partition: drafts('partition'), clustering: drafts('clustering') };
}

/** Keys that divide a table's partitions: by time, by another column, and by a hash. `taken` are names in use. */
export function variantsOf(columns: readonly MappedColumn[], taken: readonly string[]): Variant[] {
  const base = draftOf(columns);
  if (base.clustering.length === 0) return [];
  const stored = columns.filter((column) => !ruleOf(column));
  const [clustering, regular] = [withRole(stored, 'clustering'), withRole(stored, 'regular')];
  const preferenceOf = (column: MappedColumn): number => PREFERENCE[isKeyColumn(column) ? 'keyColumn' : 'otherColumn'];

  const adding = (kind: KeyKind, preference: number, added: DraftColumn, replaced?: DraftColumn): Variant => ({
    kind,
    preference,
    onlyDivides: replaced === undefined,
    partition: [...base.partition.filter((column) => column !== replaced), added],
    clustering: base.clustering.filter(({ name }) => name !== added.name),
  });
  const derived = ({ name }: MappedColumn, suffix: string, rule: DeriveRule): DraftColumn => {
    let free = `${name.toLowerCase()}_${suffix}`;
    while (taken.includes(free)) free += '_';
    return { name: free, rule };
  };

  const byTime = (): Variant[] => {
    const current = base.partition.find(({ rule }) => rule && 'truncate' in rule);
    const cut = current?.rule && 'truncate' in current.rule ? current.rule : undefined;
    const times = [...clustering, ...regular].filter(({ type }) => TIME_TYPES.includes(type.kind));
    const time = times.find(({ name }) => !cut || name === cut.truncate);
    if (!time) return [];
    const fine = cut?.to === 'hour' ? (['minute'] as const) : (['hour'] as const);
    return (['year', 'month', 'day', ...(time.type.kind === 'date' ? [] : fine)] as const)
      .filter((to) => to !== cut?.to)
      .map((to) =>
        adding('time', preferenceOf(time), derived(time, to, { truncate: cqlName(time.name), to }), current),
      );
  };

  const byColumn = (): Variant[] => {
    const grouping = (among: MappedColumn[]): MappedColumn[] =>
      among.filter(({ type }) => GROUPING_TYPES.includes(type.kind));
    // With the last clustering column in the partition key, each row would be a partition.
    const leading = clustering.filter(({ name }) => name !== base.clustering.at(-1)?.name);
    return [...grouping(leading).slice(0, 2), ...grouping(regular).slice(0, 1)].map((column) =>
      adding('column', preferenceOf(column), { name: column.name }),
    );
  };

  const byHash = (): Variant[] => {
    const hashed = clustering.at(-1);
    if (!hashed) return [];
    const current = base.partition.find(({ rule }) => rule && 'bucket' in rule);
    return BUCKET_COUNTS.map((count) => ({ bucket: cqlName(hashed.name), count })).map((rule) =>
      adding('hash', PREFERENCE.hash, derived(hashed, `bucket${rule.count}`, rule), current),
    );
  };

  return [...byTime(), ...byColumn(), ...byHash()];
}
