import { cqlName, cqlTable } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, columnList, keyCondition, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type CellMetadata, sameMetadata } from '../../../model/manifest/cell-details';
import { entriesOf, isPerElement, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { BoundValue } from '../../../model/values/byte-writer';
import { type Cell, joinElements } from '../../../model/values/elements';
import { encodeInt32, encodeInt64 } from '../../../model/values/scalars';
import type { Cluster } from '../cluster/cluster';
import type { PreparedStatement } from '../wire/protocol';
import type { Batch } from './batch';

export type Scope = 'regular' | 'static';

/** A value of `undefined` is left as it is. */
export type RowWrite = Omit<RowWithMetadata, 'values'> & { readonly values: readonly BoundValue[] };

const USING = 'USING TIMESTAMP ? AND TTL ?';

/** The prepared statements that write rows of one table. */
export class RowStatements {
  readonly isCounter: boolean;
  readonly #table: TableSchema;
  readonly #ownExpiry: boolean;
  readonly #prepared = new Map<string, PreparedStatement>();

  private constructor(table: TableSchema, ownExpiry: boolean) {
    this.#table = table;
    this.#ownExpiry = ownExpiry;
    this.isCounter = table.columns.some(({ type }) => type.kind === 'counter');
  }

  /** With `ownExpiry`, cells expire as their stamps say. Without, the table's default_time_to_live applies. */
  static async prepare(cluster: Cluster, table: TableSchema, ownExpiry: boolean): Promise<RowStatements> {
    const statements = new RowStatements(table, ownExpiry);
    for (const [name, cql] of statements.#texts()) statements.#prepared.set(name, await cluster.wire.prepare(cql));
    return statements;
  }

  /** Takes all columns but the static ones, at the batch's write time. */
  get insert(): PreparedStatement {
    return this.#get('insert');
  }

  /** The same, and then a write time and a TTL. */
  get insertWithMetadata(): PreparedStatement {
    return this.#get('stamped insert');
  }

  /** The TTL that ends at `expiry`. */
  ttl(expiry: number, now: number): number | undefined {
    return this.#ownExpiry ? expiry && expiry - now : undefined;
  }

  /** Adds one statement for each stamp among the row's own values, or among its static ones. None may have expired. */
  add(batch: Batch, row: RowWrite, scope: Scope, now: number): void {
    const columns = [...this.#table.columns.entries()].filter(([, { role }]) => role === scope);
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
        ? { stamp: row.liveness, values: columns.map((): BoundValue => undefined) }
        : undefined;
    const groups = inserted ? [inserted] : [];
    for (const [place, [index, column]] of columns.entries()) {
      const [value, stamps] = [row.values[index], row.metadata[index]];
      if (value === undefined || stamps === undefined) continue;
      if (isPerElement(stamps)) {
        for (const run of value ? runsOf(column, value, stamps) : [])
          batch.add(this.#get(`${index} ${run.field}`), [...using(run.stamp), run.value, ...key]);
        continue;
      }
      const group = groups.find(({ stamp }) => sameMetadata(stamp, stamps)) ?? {
        stamp: stamps,
        values: columns.map((): BoundValue => undefined),
      };
      if (!groups.includes(group)) groups.push(group);
      group.values[place] = value;
    }
    for (const group of groups) {
      if (group === inserted) batch.add(this.insertWithMetadata, [...key, ...group.values, ...using(group.stamp)]);
      else batch.add(this.#get(scope), [...using(group.stamp), ...group.values, ...key]);
    }
  }

  #get(name: string): PreparedStatement {
    const statement = this.#prepared.get(name);
    if (!statement) throw new Error(`${cqlTable(this.#table)} has no statement "${name}".`);
    return statement;
  }

  #keyOf(scope: Scope): CqlColumn[] {
    return scope === 'static'
      ? withRole(this.#table.columns, 'partition')
      : withRole(this.#table.columns, 'partition', 'clustering');
  }

  *#texts(): Iterable<[string, string]> {
    const [table, { columns }] = [cqlTable(this.#table), this.#table];
    const update = (scope: Scope, changes: string[]): string =>
      `UPDATE ${table} ${this.isCounter ? '' : `${USING} `}SET ${changes.join(', ')} WHERE ${keyCondition(this.#keyOf(scope))}`;
    const addition = ({ name }: CqlColumn): string => `${cqlName(name)} = ${cqlName(name)} + ?`;
    for (const scope of ['regular', 'static'] as const) {
      const changes = withRole(columns, scope).map((column) =>
        this.isCounter ? addition(column) : `${cqlName(column.name)} = ?`,
      );
      if (changes.length > 0) yield [scope, update(scope, changes)];
    }
    if (this.isCounter) return;
    const own = withRole(columns, 'partition', 'clustering', 'regular');
    const insert = `INSERT INTO ${table} (${columnList(own)}) VALUES (${own.map(() => '?').join(', ')})`;
    yield ['insert', insert];
    yield ['stamped insert', `${insert} ${USING}`];
    for (const [index, column] of this.#ownExpiry ? columns.entries() : []) {
      const { name, type, role } = column;
      const changes =
        type.kind === 'udt'
          ? type.fields.map((field) => `${cqlName(name)}.${cqlName(field.name)} = ?`)
          : [addition(column)];
      for (const [field, change] of isMultiCell(type) ? changes.entries() : [])
        yield [`${index} ${field}`, update(role as Scope, [change])];
    }
  }
}

/** A user type's fields one by one, or a collection's neighbours that share a stamp. A list keeps its order so. */
function runsOf(
  { type }: CqlColumn,
  value: Buffer,
  stamps: readonly (CellMetadata | null)[],
): { stamp: CellMetadata; field: number; value: Cell }[] {
  const runs: { stamp: CellMetadata; field: number; cells: Cell[] }[] = [];
  for (const [index, cells] of entriesOf(type, value).entries()) {
    const [stamp, last] = [stamps[index], runs.at(-1)];
    if (!stamp) continue;
    if (type.kind !== 'udt' && last && sameMetadata(last.stamp, stamp)) last.cells.push(...cells);
    else runs.push({ stamp, field: type.kind === 'udt' ? index : 0, cells });
  }
  return runs.map(({ stamp, field, cells }) => ({
    stamp,
    field,
    value: type.kind === 'udt' ? (cells[0] ?? null) : joinElements(type, cells),
  }));
}
