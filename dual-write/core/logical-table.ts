import type { CqlSession } from '../../connectors/cassandra/cql/cql-session';
import { defaultTtlOf, describeColumns } from '../../connectors/cassandra/cql/schema';
import { cqlTable } from '../../model/cql/cql-names';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../../model/cql/table-schema';
import type { CutoverDefinition } from '../../model/cutover/definition';
import { writesOld } from '../../model/cutover/phases';
import { ValueError } from '../../model/errors/errors';
import { suggest } from '../../model/text/names';
import type { CutoverRecord } from './control/cutover-record';

/** The table may have been altered since its columns were read, so a `Writer` reads them again on this error. */
export class UnknownColumn extends ValueError {
  constructor(
    table: TableSchema,
    readonly column: string,
  ) {
    const names = table.columns.map(({ name }) => name);
    super(`${cqlTable(table)} has no column ${column}. ${suggest(column, names)}`);
  }
}

/**
 * The table as the application sees it, with the old key in every phase. Its columns are the old table's until a cutover
 * starts, then those that the cutover stored, and from `new-only` on those of the new table.
 */
export class LogicalTable {
  #old: TableSchema;
  #altered: CutoverDefinition | undefined;
  #newStatics: readonly CqlColumn[] = [];

  constructor(
    private readonly session: CqlSession,
    old: TableSchema,
  ) {
    this.#old = old;
  }

  schemaAt(record: CutoverRecord | undefined): TableSchema {
    return record ? this.definitionOf(record).from : this.#old;
  }

  definitionOf({ definition }: CutoverRecord): CutoverDefinition {
    return this.#altered ?? definition;
  }

  /** Changes whenever `definitionOf` does, within one cutover. */
  get revision(): object | undefined {
    return this.#altered;
  }

  async refresh(record: CutoverRecord | undefined): Promise<void> {
    if (!record) {
      const old = await describeColumns(this.session, this.#old);
      if (!isSame(old, this.#old)) this.#old = old;
    } else if (!writesOld(record.phase)) {
      const { to } = record.definition;
      const [live, ttl] = await Promise.all([describeColumns(this.session, to), defaultTtlOf(this.session, to)]);
      const altered = withColumnsOf(record.definition, live, ttl);
      this.#newStatics = withRole(live.columns, 'static');
      if (!isSame(altered, this.#altered)) this.#altered = altered;
    }
  }

  /** The error for a column that is still unknown after a refresh. */
  explain(error: UnknownColumn, record: CutoverRecord | undefined): ValueError {
    if (!record) return error;
    const { name, to } = record.definition;
    if (writesOld(record.phase)) {
      return new ValueError(
        `${error.message} The cutover ${name} has the columns with which it started. To use another, wait for the phase new-only, and add it to ${cqlTable(to)}.`,
      );
    }
    if (!this.#newStatics.some((column) => column.name === error.column)) return error;
    return new ValueError(
      `The static ${error.column} was added after the cutover ${name} started, so each new partition has its own value. ` +
        `Read and write it with plain CQL on ${cqlTable(to)}.`,
    );
  }
}

function isSame(a: object, b: object | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** The definition with each later `ALTER TABLE` of the new table applied to both tables. */
function withColumnsOf(definition: CutoverDefinition, live: TableSchema, defaultTtl: number): CutoverDefinition {
  const { from, to } = definition;
  const isIn = (columns: readonly CqlColumn[], { name }: CqlColumn): boolean =>
    columns.some((column) => column.name === name);
  const oldKey = from.columns.filter(isKeyColumn);
  const added = withRole(live.columns, 'regular').filter(
    (column) => !isIn(to.columns, column) && !isIn(oldKey, column),
  );
  const alter = (table: TableSchema): TableSchema => ({
    ...table,
    options: { ...table.options, default_time_to_live: defaultTtl },
    columns: [
      ...table.columns.flatMap((column) => {
        if (isIn(added, column)) return [];
        if (!isIn(to.columns, column)) return [column];
        // A user type may have gained fields.
        const type = live.columns.find(({ name }) => name === column.name)?.type;
        return type ? [{ ...column, type }] : isKeyColumn(column) ? [column] : [];
      }),
      ...added,
    ],
  });
  return { ...definition, from: alter(from), to: alter(to) };
}
