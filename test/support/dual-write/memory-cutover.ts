import { randomUUID } from 'node:crypto';
import type { Bound, Cells, Key, Operation } from '../../../connectors/cassandra/cql/operation';
import { update } from '../../../connectors/cassandra/cql/statements';
import { nextTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import type { ColumnRole, TableSchema } from '../../../model/cql/table-schema';
import { neededTables, ownTables, sharedTables } from '../../../model/cutover/control-tables';
import { defineCutover } from '../../../model/cutover/define';
import { CONTROL_FORMAT, type CutoverDefinition, MINOR_FORMAT } from '../../../model/cutover/definition';
import { parseCutoverJob } from '../../../model/cutover/parse';
import type { Phase } from '../../../model/cutover/phases';
import { encodeInt32 } from '../../../model/values/scalars';
import type { KeyChangeSpec } from '../cutover/readings';
import { MemoryCassandra } from './memory-cassandra';

export const LEASE_MS = 3000;

/** Changes to the key of `(p int, c int, room int, v int, PRIMARY KEY (p, c))`, one for each strategy. */
export const STRATEGIES = {
  partitions: { partitionKey: ['p', 'c'] },
  rows: { partitionKey: ['room'], clusteringKey: ['p', 'c'] },
} satisfies Record<string, KeyChangeSpec>;

type Ints = Readonly<Record<string, number | null>>;

/** A cutover of a table of ints, which has the partition key `p` and the clustering key `c` unless others are given. */
export function definitionOf(
  spec: KeyChangeSpec,
  roles: Record<string, ColumnRole> = { p: 'partition', c: 'clustering', room: 'regular', v: 'regular' },
): CutoverDefinition {
  const job = parseCutoverJob({
    name: 'rekey',
    target: 'ring',
    cutover: { from: 'ks.old', to: 'ks.new', writers: 1, ...spec },
  });
  const columns = Object.entries(roles).map(([name, role]) => ({
    name,
    role,
    type: { kind: 'int' as const },
    descending: false,
  }));
  return { ...defineCutover(job, { keyspace: 'ks', table: 'old', columns, options: {} }), minorFormat: MINOR_FORMAT };
}

export function keyOf(values: Readonly<Record<string, number>>): Key {
  return new Map(Object.entries(values).map(([name, value]) => [name, encodeInt32(value)]));
}

export function intsOf(cells: Cells): Ints {
  return Object.fromEntries([...cells].map(([name, value]) => [name, value?.readInt32BE() ?? null]));
}

export function bound(column: string, operator: Bound['operator'], value: number): Bound {
  return { column, operator, value: encodeInt32(value) };
}

export function operation(kind: Operation['kind'], key: Record<string, number>, values: Ints = {}): Operation {
  const changes = Object.entries(values).map(([column, value]) => ({
    column,
    action: 'set' as const,
    value: value === null ? null : encodeInt32(value),
  }));
  return { kind, key: keyOf(key), changes, timestamp: nextTimestamp() };
}

/** A cutover's tables in memory. The test plays the coordinator. */
export class MemoryCutover {
  readonly cassandra: MemoryCassandra;
  readonly #shared = sharedTables('ks');

  constructor(readonly definition = definitionOf(STRATEGIES.partitions)) {
    const { from, to } = definition;
    this.cassandra = new MemoryCassandra([from, to, ...Object.values(this.#shared), ...neededTables(definition)]);
  }

  /** Starts the cutover, or changes its phase. */
  enter(phase: Phase, generation = 'first'): this {
    const definition = JSON.stringify(this.definition);
    const set = {
      format: CONTROL_FORMAT,
      definition,
      writers: '1',
      lease_ms: LEASE_MS,
      phase,
      step: randomUUID(),
      generation,
    };
    this.cassandra.write(update(this.#shared.cutovers, { set, where: { name: this.definition.name } }));
    return this;
  }

  /** The phase that each live lease confirms. */
  get leases(): string[] {
    return this.cassandra.rows(this.#shared.leases).map((lease) => String(lease.get('phase')));
  }

  get journalSize(): number {
    return this.cassandra.rows(ownTables(this.definition).journal).length;
  }

  get oldRows(): Ints[] {
    return this.#intsIn(this.definition.from);
  }

  get newRows(): Ints[] {
    return this.#intsIn(this.definition.to);
  }

  #intsIn(table: TableSchema): Ints[] {
    return this.cassandra.rows(table).map(intsOf);
  }
}
