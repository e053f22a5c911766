/** What an operation on the old table means for one new partition. */
import { changesTo, type Mutation, type Operation } from '../../../connectors/cassandra/cql/operation';
import { anyValue } from './any-value';
import type { KeyChange } from './key-change';

/** The effect on rows. There is none under the `rows` strategy, where rows change only under their lock. */
export function rowMutations(keys: KeyChange, operation: Operation, partition: Buffer): Mutation[] {
  const { to: table, strategy } = keys.definition;
  const slice = strategy === 'partitions' ? keys.sliceIn(partition, operation) : undefined;
  if (!slice) return [];
  const mutation = { ...operation, ...slice, table, changes: changesTo(keys.regulars, operation.changes) };
  const hasEffect = operation.kind === 'insert' || mutation.changes.length > 0;
  if (operation.kind !== 'delete') return keys.namesOneRow(operation) && hasEffect ? [mutation] : [];

  const [first] = keys.newClustering;
  const coversPartition = slice.key.size === keys.newPartition.length && !slice.bounds?.length;
  if (!first || !coversPartition || keys.statics.length === 0 || keys.namesPartition(operation)) return [mutation];
  // A range of the old partition covers all of this new one, whose statics must stay. Two ranges delete only its rows.
  const value = anyValue(first.type);
  return (['<', '>='] as const).map((operator) => ({ ...mutation, bounds: [{ column: first.name, operator, value }] }));
}

export function staticMutations(keys: KeyChange, operation: Operation, partition: Buffer): Mutation[] {
  const statics = keys.staticPart(operation);
  return statics ? [{ ...statics, table: keys.definition.to, key: keys.keyOfPartition(partition) }] : [];
}

/** What every new partition of the old one must get. That excludes a written row, which belongs to only one. */
export function fanOutMutations(keys: KeyChange, operation: Operation, partition: Buffer): Mutation[] {
  const rows = keys.createsRow(operation) ? [] : rowMutations(keys, operation, partition);
  return [...rows, ...staticMutations(keys, operation, partition)];
}
