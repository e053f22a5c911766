import { containsKind, formatCqlType, sameEncoding } from '../cql/cql-type';
import { isKeyColumn, withRole } from '../cql/table-schema';
import type { DeriveRule } from '../job/derive-rule';
import type { TableSpec } from '../job/job';
import { inputsOf, type MappedColumn, type StagedInput } from '../mapping/mapping';
import type { KeyKind } from './result';

/** The settings of a job that make a key. */
export interface KeySettings {
  readonly derive?: NonNullable<TableSpec['derive']>;
  readonly drop?: string[];
  readonly partitionKey: string[];
  readonly clusteringKey: string[];
}

/** The table that results from a choice of key. */
export interface KeyedTable {
  readonly columns: readonly MappedColumn[];
  /** Whether no two rows can collide, whatever the data. */
  readonly isUnique: boolean;
  /** See `exclusive` in a cutover's definition. */
  readonly isExclusive: boolean;
}

/** A key to be measured. It is plain JSON. */
export interface KeyPlan extends KeyedTable {
  readonly kind: KeyKind;
  /** Absent for a key that the job cannot be given. */
  readonly settings?: KeySettings | undefined;
  /** Of the keys that fit, one with the lowest is recommended. */
  readonly preference: number;
  /** The index of the key whose partitions this one only subdivides. */
  readonly divides?: number | undefined;
  /** Whether it is shown only if the job's key has collisions. */
  readonly mendsCollisions?: boolean | undefined;
}

export function ruleOf({ origin }: MappedColumn): DeriveRule | undefined {
  return 'rule' in origin ? origin.rule : undefined;
}

/** Whether one of these columns is that input, unchanged. */
export function holdsInput(columns: readonly MappedColumn[], { staged, type }: StagedInput): boolean {
  return columns.some(
    ({ origin }) => 'staged' in origin && origin.staged === staged && sameEncoding(origin.type, type),
  );
}

/** Whether rows with equal values in these columns are always in one partition of the other table. */
export function determinesPartition(columns: readonly MappedColumn[], other: readonly MappedColumn[]): boolean {
  // As clustering keys, the decimals 1.5 and 1.50 are equal.
  const strict = columns.filter(({ role, type }) => role === 'partition' || !containsKind(type, 'decimal'));
  return withRole(other, 'partition')
    .flatMap(inputsOf)
    .every((input) => holdsInput(strict, input));
}

/** Equal for two columns that have the same value in every row. */
export function valueIdOf({ origin, type }: Pick<MappedColumn, 'origin' | 'type'>): string {
  const idOf = (input: StagedInput): string => `${input.staged} ${formatCqlType(input.type)}`;
  return 'rule' in origin ? JSON.stringify([origin.rule, origin.inputs.map(idOf), formatCqlType(type)]) : idOf(origin);
}

/** The key columns that decide whether two rows collide: all but those that follow from the others. */
function decidingColumns({ columns }: KeyedTable): MappedColumn[] {
  const key = columns.filter(isKeyColumn);
  const follows = (input: StagedInput): boolean => holdsInput(key, input) && !containsKind(input.type, 'decimal');
  return key.filter((column) => !ruleOf(column) || !inputsOf(column).every(follows));
}

/** A search for collisions, which serves every key that has the same deciding columns. */
export interface CollisionSearch {
  readonly columns: readonly MappedColumn[];
  /** Indexes into the list of keys. */
  readonly keys: readonly number[];
}

export function collisionSearches(keys: readonly KeyPlan[]): CollisionSearch[] {
  const searches = new Map<string, CollisionSearch>();
  for (const [index, key] of keys.entries()) {
    if (key.isUnique) continue;
    const columns = decidingColumns(key);
    const id = columns
      .map((column) => `${valueIdOf(column)} ${containsKind(column.type, 'decimal') && column.role}`)
      .sort()
      .join();
    const known = searches.get(id);
    searches.set(id, { columns: known?.columns ?? columns, keys: [...(known?.keys ?? []), index] });
  }
  return [...searches.values()];
}
