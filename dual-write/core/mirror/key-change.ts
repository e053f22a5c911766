import {
  addsValue,
  assign,
  type Bound,
  type Cells,
  changesTo,
  hasColumns,
  includesColumn,
  type Key,
  NEVER,
  type Operation,
  packKey,
  pick,
  type Slice,
  unpackKey,
} from '../../../connectors/cassandra/cql/operation';
import { cqlTable } from '../../../model/cql/cql-names';
import { type CqlColumn, isKeyColumn, withRole } from '../../../model/cql/table-schema';
import { type CutoverDefinition, movingColumns, type NewColumn, sourcesOf } from '../../../model/cutover/definition';
import { ValueError } from '../../../model/errors/errors';
import { compileDerivation } from '../../../model/mapping/derive';
import type { Cell } from '../../../model/values/elements';
import { compareValues } from '../../../model/values/order';

const MAX_KEY_BYTES = 65_535;

function unlessInvalid<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/** How rows and slices of the old table correspond to those of the new one. It does no I/O. */
export class KeyChange {
  readonly oldPartition: readonly CqlColumn[];
  readonly oldClustering: readonly CqlColumn[];
  readonly oldKey: readonly CqlColumn[];
  readonly newPartition: readonly NewColumn[];
  readonly newClustering: readonly NewColumn[];
  readonly newKey: readonly NewColumn[];
  /** The statics that the new table keeps. */
  readonly statics: readonly CqlColumn[];
  /** The columns that are regular in both tables. */
  readonly regulars: readonly CqlColumn[];
  /** The old key's columns that are regular in the new table. */
  readonly formerKey: readonly CqlColumn[];
  /** The old table's regular columns that the new key depends on. A change to one of them moves the row. */
  readonly moving: readonly CqlColumn[];
  readonly #formulas: ReadonlyMap<string, (cells: Cells) => Cell>;

  constructor(readonly definition: CutoverDefinition) {
    const { from, to } = definition;
    this.oldPartition = withRole(from.columns, 'partition');
    this.oldClustering = withRole(from.columns, 'clustering');
    this.oldKey = from.columns.filter(isKeyColumn);
    this.newPartition = withRole(to.columns, 'partition');
    this.newClustering = withRole(to.columns, 'clustering');
    this.newKey = to.columns.filter(isKeyColumn);
    this.statics = withRole(to.columns, 'static');
    const wasKey = ({ name }: CqlColumn): boolean => includesColumn(this.oldKey, name);
    this.regulars = withRole(to.columns, 'regular').filter((column) => !wasKey(column));
    this.formerKey = withRole(to.columns, 'regular').filter(wasKey);
    this.moving = movingColumns(definition);
    this.#formulas = new Map(this.newKey.map((column) => [column.name, this.#formulaOf(column)]));
  }

  /** A row's new primary key. It throws if the new table could not hold the row. */
  newKeyOf(row: Cells): Key {
    const newKey = new Map<string, Buffer>();
    const fail = (problem: string): never => {
      throw new ValueError(`The row has no valid primary key in ${cqlTable(this.definition.to)}: ${problem}.`);
    };
    for (const column of this.newKey) {
      const value = this.#valueOf(column, row);
      newKey.set(column.name, value ?? fail(`give ${sourcesOf(column).join(' and ')} a value`));
    }
    const sizes = (columns: readonly CqlColumn[]): number[] => columns.map(({ name }) => newKey.get(name)?.length ?? 0);
    const total = (columns: readonly CqlColumn[]): number => sizes(columns).reduce((sum, size) => sum + size + 3, 0);
    if (total(this.newPartition) === 3) fail('its partition key is empty');
    if (Math.max(total(this.newPartition), total(this.newClustering)) > MAX_KEY_BYTES) fail('it is over 64 KiB long');
    return newKey;
  }

  /** Undefined where the new table could not hold the row. */
  newKeyIfValid(row: Cells): Key | undefined {
    return unlessInvalid(() => this.newKeyOf(row));
  }

  /** The new partition key, packed as the partition map holds it. */
  partitionOf(newKey: Key): Buffer {
    return packKey(newKey, this.newPartition);
  }

  keyOfPartition(partition: Buffer): Key {
    return unpackKey(partition, this.newPartition);
  }

  oldPartitionOf(oldKey: Key): Key {
    return pick(oldKey, this.oldPartition);
  }

  namesOneRow({ key }: Slice): boolean {
    return hasColumns(key, this.oldKey);
  }

  namesPartition({ key, bounds }: Slice): boolean {
    return key.size === this.oldPartition.length && !bounds?.length;
  }

  /** Whether a row of the new table has nothing but its key. */
  isKeyOnly(row: Cells): boolean {
    return this.regulars.every(({ name }) => !row.get(name));
  }

  /** When the cells that the operation writes will expire. */
  expiryOf({ expires }: Operation): number {
    const defaultTtl = Number(this.definition.from.options.default_time_to_live ?? 0);
    return expires ?? (defaultTtl > 0 ? Date.now() + defaultTtl * 1000 : NEVER);
  }

  /** Whether the operation can create a row. */
  createsRow(operation: Operation): boolean {
    const regulars = withRole(this.definition.from.columns, 'regular');
    const { kind, changes } = operation;
    return this.namesOneRow(operation) && (kind === 'insert' || changesTo(regulars, changes).some(addsValue));
  }

  /** What the operation does to the kept statics. Deleting a partition clears them. */
  staticPart(operation: Operation): Operation | undefined {
    const isCleared = operation.kind === 'delete' && this.namesPartition(operation);
    const changes = isCleared
      ? this.statics.map(({ name }) => assign(name, null))
      : changesTo(this.statics, operation.changes);
    if (changes.length === 0) return undefined;
    return { ...operation, kind: 'update', key: this.oldPartitionOf(operation.key), bounds: [], changes };
  }

  /** The part of one new partition that a slice of the old table covers, if any. For the `partitions` strategy. */
  sliceIn(partition: Buffer, slice: Slice): Slice | undefined {
    // No new row has a key that cannot be derived.
    return unlessInvalid(() => this.#sliceIn(partition, slice));
  }

  #sliceIn(partition: Buffer, { key: given, bounds = [] }: Slice): Slice | undefined {
    const key = new Map(this.keyOfPartition(partition));
    const matches = (column: NewColumn): boolean => {
      const value = key.get(column.name) ?? null;
      const wanted = this.#valueOf(column, given);
      return wanted ? value?.equals(wanted) === true : bounds.every((bound) => this.#maySatisfy(column, value, bound));
    };
    if (!this.newPartition.every(matches)) return undefined;
    for (const column of this.newClustering) {
      const value = this.#valueOf(column, given);
      if (!value) return { key, bounds: bounds.filter((bound) => bound.column === column.name) };
      key.set(column.name, value);
    }
    return { key, bounds: [] };
  }

  inOldOrder = (a: Cells, b: Cells): number => {
    for (const { name, type, descending } of this.oldClustering) {
      const order = compareValues(type, a.get(name) ?? null, b.get(name) ?? null);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  };

  /** Truncating times keeps their order, so a bound on a time also bounds its bucket. Text does not sort as time. */
  #maySatisfy(column: NewColumn, value: Cell, bound: Bound): boolean {
    if (!sourcesOf(column).includes(bound.column)) return true;
    const source = this.oldClustering.find(({ name }) => name === bound.column);
    if (column.derive && (!('truncate' in column.derive) || source?.type.kind === 'text')) return true;
    const limit = unlessInvalid(() => this.#valueOf(column, new Map([[bound.column, bound.value]])));
    if (!limit) return true;
    const order = compareValues(column.type, value, limit);
    if (order === 0) return column.derive !== undefined || bound.operator.endsWith('=');
    return order > 0 === bound.operator.startsWith('>');
  }

  #valueOf({ name }: NewColumn, cells: Cells): Cell {
    return this.#formulas.get(name)?.(cells) ?? null;
  }

  #formulaOf(column: NewColumn): (cells: Cells) => Cell {
    if (!column.derive) return (cells) => cells.get(column.name) ?? null;
    const sources = sourcesOf(column);
    const inputs = sources.flatMap((source) => this.definition.from.columns.filter(({ name }) => name === source));
    const types = inputs.map(({ type }) => type);
    const { compute } = compileDerivation(column.derive, types, column.type);
    return (cells) => compute(sources.map((source) => cells.get(source) ?? null));
  }
}
