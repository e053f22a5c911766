import {
  type Bound,
  type Change,
  hasColumns,
  NEVER,
  type Operation,
  pick,
  type Slice,
} from '../../connectors/cassandra/cql/operation';
import { nextTimestamp } from '../../connectors/cassandra/cql/timestamps';
import { cqlTable } from '../../model/cql/cql-names';
import { type CqlType, isMultiCell } from '../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../../model/cql/table-schema';
import { RefusedError, ValueError } from '../../model/errors/errors';
import { encodeInt32 } from '../../model/values/scalars';
import { UnknownColumn } from '../core/logical-table';
import type { Read } from '../core/writer';
import { CollectionChange, type SelectOptions, type WriteOptions } from './types';
import type { ValueCodec } from './value-codec';

const MAX_TTL = 630_720_000;
const OPERATORS: Readonly<Record<string, Bound['operator']>> = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

/** Checks the application's calls against the old table, and converts them to operations and reads. */
export class Requests {
  constructor(
    private readonly table: TableSchema,
    private readonly codec: ValueCodec,
  ) {}

  insert(row: object, options: WriteOptions = {}): Operation {
    const given = Object.entries(row);
    const inKey = ([name]: [string, unknown]): boolean => isKeyColumn(this.#column(name));
    const key = given.filter((entry) => inKey(entry) && entry[1] !== undefined && entry[1] !== null);
    const changes = this.#changes(given.filter((entry) => !inKey(entry)));
    if (changes.some(({ action }) => action !== 'set')) throw new ValueError('add and remove work only in update.');
    return this.#write('insert', Object.fromEntries(key), changes, options);
  }

  update(key: object, values: object, options: WriteOptions = {}): Operation {
    const changes = this.#changes(Object.entries(values));
    if (changes.length === 0) throw new ValueError('There is nothing to change. Name at least one column.');
    return this.#write('update', key, changes, options);
  }

  delete(where: object, options: { readonly columns?: readonly string[] } = {}): Operation {
    refuseOtherOptions(options, 'columns');
    if (options.columns) return this.update(where, Object.fromEntries(options.columns.map((name) => [name, null])));
    return { kind: 'delete', ...this.#slice(where), changes: [], timestamp: nextTimestamp() };
  }

  select(where: object, options: SelectOptions = {}): Read {
    refuseOtherOptions(options, 'limit');
    checkWholeNumber('limit', options.limit, 1, 2 ** 31 - 1);
    return { slice: this.#slice(where), limit: options.limit };
  }

  #write(kind: 'insert' | 'update', where: object, changes: Change[], options: WriteOptions): Operation {
    refuseOtherOptions(options, 'ttl');
    const { ttl } = options;
    checkWholeNumber('ttl', ttl, 0, MAX_TTL);
    const slice = this.#slice(where);
    const partition = pick(slice.key, withRole(this.table.columns, 'partition'));
    const keyColumns = this.table.columns.filter(isKeyColumn);
    const onlyStatics = changes.length > 0 && changes.every(({ column }) => this.#column(column).role === 'static');
    const ofPartition = onlyStatics && slice.key.size === partition.size && !slice.bounds?.length;
    if (!ofPartition && !hasColumns(slice.key, keyColumns)) {
      const names = keyColumns.map(({ name }) => name).join(', ');
      throw new ValueError(`A write to a row of ${cqlTable(this.table)} needs one value for each of ${names}.`);
    }
    return {
      kind,
      key: onlyStatics && kind === 'update' ? partition : slice.key,
      changes,
      timestamp: nextTimestamp(),
      expires: ttl === undefined ? undefined : ttl === 0 ? NEVER : Date.now() + ttl * 1000,
    };
  }

  /** An undefined value in a condition is an error: skipping it would make a delete remove more than was meant. */
  #slice(where: object): Slice {
    const given = new Map<string, unknown>(Object.entries(where));
    const nonKey = [...given.keys()].find((name) => !isKeyColumn(this.#column(name)));
    if (nonKey)
      throw new ValueError(
        `${nonKey} is not in the key of ${cqlTable(this.table)}, so it cannot be used in a condition.`,
      );
    const key = new Map<string, Buffer>();
    let bounds: Bound[] = [];
    for (const column of this.table.columns.filter(isKeyColumn)) {
      const value = given.get(column.name);
      if (!given.delete(column.name)) {
        if (column.role === 'clustering' && given.size === 0) break;
        throw new ValueError(
          `${column.name} is missing. Give the whole partition key, then clustering columns in order.`,
        );
      }
      if (!isRange(value, column.type)) key.set(column.name, this.#keyValue(column, value));
      else if (column.role === 'clustering' && given.size === 0) bounds = this.#bounds(column, value);
      else throw new ValueError(`${column.name} cannot be a range. Only the last clustering column given can be.`);
    }
    return { key, bounds };
  }

  #bounds(column: CqlColumn, range: object): Bound[] {
    const bounds = Object.entries(range).map(([name, value]): Bound => {
      const operator = Object.hasOwn(OPERATORS, name) ? OPERATORS[name] : undefined;
      if (!operator) throw new ValueError(`The range of ${column.name} has ${name}. Use gt, gte, lt and lte.`);
      return { column: column.name, operator, value: this.#keyValue(column, value) };
    });
    if (bounds.length === 0 || new Set(bounds.map(({ operator }) => operator[0])).size < bounds.length)
      throw new ValueError(`The range of ${column.name} needs one lower bound, one upper bound, or one of each.`);
    return bounds;
  }

  #keyValue({ name, type }: CqlColumn, value: unknown): Buffer {
    const bytes = this.codec.encodeKey(name, type, value);
    if (!bytes) throw new ValueError(`${name} is in the key, and cannot be null or undefined.`);
    return bytes;
  }

  #changes(values: readonly [string, unknown][]): Change[] {
    const changes = values.flatMap(([name, value]): Change[] => {
      const column = this.#column(name);
      if (isKeyColumn(column))
        throw new ValueError(`${name} is in the old key and cannot be changed. Delete the row and insert it again.`);
      if (value instanceof CollectionChange) return [this.#collectionChange(column, value)];
      const bytes = isMultiCell(column.type)
        ? this.codec.encode(name, column.type, value)
        : this.codec.encodeKey(name, column.type, value);
      return bytes === undefined ? [] : [{ column: name, action: 'set', value: bytes }];
    });
    // A fixed order gives one prepared statement for each set of columns.
    return changes.sort((a, b) => (a.column < b.column ? -1 : 1));
  }

  #collectionChange({ name, type }: CqlColumn, { action, elements }: CollectionChange): Change {
    if ((type.kind !== 'set' && type.kind !== 'map') || type.frozen) {
      throw new RefusedError(
        `${action} works on sets and maps that are not frozen, and ${name} is neither. A change to part of a list ` +
          'cannot be repeated safely. Assign the whole value.',
      );
    }
    const given: CqlType =
      type.kind === 'map' && action === 'remove' ? { kind: 'set', of: type.key, frozen: false } : type;
    return { column: name, action, value: this.codec.encode(name, given, elements) ?? encodeInt32(0) };
  }

  #column(name: string): CqlColumn {
    const column = this.table.columns.find((candidate) => candidate.name === name);
    if (!column) throw new UnknownColumn(this.table, name);
    return column;
  }
}

/** A user type or a map is a plain object too, so on such a column a plain object is always a value. */
function isRange(value: unknown, { kind }: CqlType): value is object {
  const isPlain = typeof value === 'object' && value !== null && (value.constructor?.name ?? 'Object') === 'Object';
  return isPlain && kind !== 'udt' && kind !== 'map';
}

function refuseOtherOptions(options: object, known: string): void {
  const other = Object.keys(options).find((name) => name !== known);
  if (other === undefined) return;
  throw new RefusedError(
    /^(if|when|serial)/i.test(other)
      ? `${other} asks for a lightweight transaction, which cannot span two tables. Write without a condition.`
      : `${other} is not an option of this call. Its only option is ${known}.`,
  );
}

function checkWholeNumber(option: string, value: number | undefined, min: number, max: number): void {
  if (value !== undefined && !(Number.isInteger(value) && value >= min && value <= max))
    throw new ValueError(`${option} must be a whole number from ${min} to ${max}.`);
}
