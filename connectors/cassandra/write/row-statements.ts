import { cqlTable } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type CellMetadata, sameMetadata } from '../../../model/manifest/cell-details';
import { entriesOf, isPerElement, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { BoundValue } from '../../../model/values/byte-writer';
import { type Cell, joinElements } from '../../../model/values/elements';
import { encodeInt32, encodeInt64 } from '../../../model/values/scalars';
import type { Cluster } from '../cluster/cluster';
import { type Assignment, BOUND_LATER, boundLater, insert, type Statement, update } from '../cql/statements';
import type { PreparedStatement } from '../wire/protocol';
import type { Batch } from './batch';

export type Scope = 'regular' | 'static';

/** A value of `undefined` is left as it is. */
export type RowWrite = Omit<RowWithMetadata, 'values'> & { readonly values: readonly BoundValue[] };

const USING = { timestamp: BOUND_LATER, ttl: BOUND_LATER } as const;

/** The prepared statements that write rows of one table. */
export class RowStatements {
  readonly isCounter: boolean;
  readonly #prepared = new Map<string, PreparedStatement>();

  private constructor(
    private readonly table: TableSchema,
    private readonly ownExpiry: boolean,
  ) {
    this.isCounter = table.columns.some(({ type }) => type.kind === 'counter');
  }

  /** With `ownExpiry`, cells expire as their metadata says. Without, the table's default_time_to_live applies. */
  static async prepare(cluster: Cluster, table: TableSchema, ownExpiry: boolean): Promise<RowStatements> {
    const statements = new RowStatements(table, ownExpiry);
    for (const [name, { query }] of statements.#build())
      statements.#prepared.set(name, await cluster.wire.prepare(query));
    return statements;
  }

  /** Takes all columns but the static ones, at the batch's write time. */
  get insert(): PreparedStatement {
    return this.#get('insert');
  }

  /** The same, and then a write time and a TTL. */
  get insertWithMetadata(): PreparedStatement {
    return this.#get('insert with metadata');
  }

  /** The TTL that ends at `expiry`. */
  ttl(expiry: number, now: number): number | undefined {
    return this.ownExpiry ? expiry && expiry - now : undefined;
  }

  /** Adds a statement for each distinct write time and expiry among the values in `scope`. None may have expired. */
  add(batch: Batch, row: RowWrite, scope: Scope, now: number): void {
    const columns = [...this.table.columns.entries()].filter(([, { role }]) => role === scope);
    const key = row.values.slice(0, this.#keyOf(scope).length);
    if (this.isCounter) {
      const changes = columns.map(([index]) => row.values[index] ?? undefined);
      if (changes.some((change) => change !== undefined)) batch.add(this.#get(scope), [...changes, ...key]);
      return;
    }
    const using = ({ writeTime, expiry }: CellMetadata): BoundValue[] => {
      const ttl = this.ttl(expiry, now);
      return [encodeInt64(writeTime), ttl === undefined ? ttl : encodeInt32(ttl)];
    };
    const inserted =
      scope === 'regular' && row.liveness
        ? { metadata: row.liveness, values: columns.map((): BoundValue => undefined) }
        : undefined;
    const groups = inserted ? [inserted] : [];
    for (const [position, [index, column]] of columns.entries()) {
      const [value, metadata] = [row.values[index], row.metadata[index]];
      if (value === undefined || metadata === undefined) continue;
      if (isPerElement(metadata)) {
        for (const run of value ? runsOf(column, value, metadata) : [])
          batch.add(this.#get(`${index} ${run.field}`), [...using(run.metadata), run.value, ...key]);
        continue;
      }
      const group = groups.find((other) => sameMetadata(other.metadata, metadata)) ?? {
        metadata,
        values: columns.map((): BoundValue => undefined),
      };
      if (!groups.includes(group)) groups.push(group);
      group.values[position] = value;
    }
    for (const group of groups) {
      if (group === inserted) batch.add(this.insertWithMetadata, [...key, ...group.values, ...using(group.metadata)]);
      else batch.add(this.#get(scope), [...using(group.metadata), ...group.values, ...key]);
    }
  }

  #get(name: string): PreparedStatement {
    const statement = this.#prepared.get(name);
    if (!statement) throw new Error(`${cqlTable(this.table)} has no statement "${name}".`);
    return statement;
  }

  #keyOf(scope: Scope): CqlColumn[] {
    return scope === 'static'
      ? withRole(this.table.columns, 'partition')
      : withRole(this.table.columns, 'partition', 'clustering');
  }

  *#build(): Iterable<[string, Statement]> {
    const { table } = this;
    const { columns } = table;
    const updateOf = (scope: Scope, set: Assignment[]): Statement =>
      update(table, { set, where: boundLater(this.#keyOf(scope)), ...(!this.isCounter && USING) });
    const action = this.isCounter ? 'add' : 'set';
    for (const scope of ['regular', 'static'] as const) {
      const set = withRole(columns, scope).map(
        ({ name }): Assignment => ({ column: name, action, value: BOUND_LATER }),
      );
      if (set.length > 0) yield [scope, updateOf(scope, set)];
    }
    if (this.isCounter) return;
    const values = boundLater(withRole(columns, 'partition', 'clustering', 'regular'));
    yield ['insert', insert(table, { values })];
    yield ['insert with metadata', insert(table, { values, ...USING })];
    for (const [index, { name: column, type, role }] of columns.entries()) {
      if (!this.ownExpiry || !isMultiCell(type)) continue;
      const assignments: Assignment[] =
        type.kind === 'udt'
          ? type.fields.map(({ name }) => ({ column, field: name, action: 'set', value: BOUND_LATER }))
          : [{ column, action: 'add', value: BOUND_LATER }];
      for (const [field, assignment] of assignments.entries())
        yield [`${index} ${field}`, updateOf(role as Scope, [assignment])];
    }
  }
}

/** Each field of a user type, or each run of elements with equal metadata, which keeps a list's order. */
function runsOf(
  { type }: CqlColumn,
  value: Buffer,
  ofElements: readonly (CellMetadata | null)[],
): { metadata: CellMetadata; field: number; value: Cell }[] {
  const runs: { metadata: CellMetadata; field: number; cells: Cell[] }[] = [];
  for (const [index, cells] of entriesOf(type, value).entries()) {
    const [metadata, last] = [ofElements[index], runs.at(-1)];
    if (!metadata) continue;
    if (type.kind !== 'udt' && last && sameMetadata(last.metadata, metadata)) last.cells.push(...cells);
    else runs.push({ metadata, field: type.kind === 'udt' ? index : 0, cells });
  }
  return runs.map(({ metadata, field, cells }) => ({
    metadata,
    field,
    value: type.kind === 'udt' ? (cells[0] ?? null) : joinElements(type, cells),
  }));
}
