import type { CasResult, ConsistencyLevel, CqlSession, RowPage } from '../../../connectors/cassandra/cql/cql-session';
import type { Parameter, Statement } from '../../../connectors/cassandra/cql/statements';
import { cqlTable } from '../../../model/cql/cql-names';
import { type CqlColumn, isKeyColumn, type TableSchema } from '../../../model/cql/table-schema';
import type { Cell } from '../../../model/values/elements';
import { compareValues } from '../../../model/values/order';
import { encodeInt32, encodeInt64 } from '../../../model/values/scalars';
import type { Fault } from './faulty-client';

type Values = Map<string, Cell>;
type Term = [column: string, operator: string, value: Cell];

/** One cell that was written. `column` is empty for a row marker. */
interface Write {
  readonly key: Values;
  readonly column: string;
  readonly value: Cell;
  readonly timestamp: bigint;
  readonly expires: number;
}

interface Table {
  readonly schema: TableSchema;
  readonly writes: Write[];
  readonly deletes: { readonly where: Term[]; readonly timestamp: bigint }[];
}

/**
 * Tables in memory, for tests under fake timers. It has Cassandra's write times, TTLs, deletes and conditions, for the
 * statements that the dual-write core sends. It has no statics, collections or paging.
 */
export class MemoryCassandra {
  readonly sent: { readonly cql: string; readonly consistency: ConsistencyLevel }[] = [];
  readonly #tables = new Map<string, Table>();
  #lastTimestamp = 0n;

  constructor(schemas: readonly TableSchema[]) {
    for (const schema of schemas) this.#tables.set(cqlTable(schema), { schema, writes: [], deletes: [] });
  }

  /** `fault` sees each request first, and may delay it or fail it. */
  session(fault?: Fault, consistency: ConsistencyLevel = 'LOCAL_QUORUM'): CqlSession {
    const send = async (statements: readonly Statement[]): Promise<void> => {
      const cql = statements.map(({ query }) => query).join('; ');
      await fault?.(cql);
      this.sent.push({ cql, consistency });
    };
    return {
      consistency,
      hasSeveralDatacenters: false,
      withConsistency: (level) => this.session(fault, level),
      execute: async (statement): Promise<RowPage> => {
        await send([statement]);
        const isRead = statement.query.startsWith('SELECT');
        if (!isRead) this.write(statement);
        return { rows: isRead ? this.#select(unquoted(statement)) : [], pagingState: undefined };
      },
      batch: async (statements) => {
        await send(statements);
        for (const statement of statements) this.write(statement);
      },
      compareAndSet: async (statement) => {
        await send([statement]);
        return this.write(statement);
      },
    };
  }

  /** The live rows of a table, in key order. */
  rows(schema: TableSchema): Values[] {
    return this.#liveRows(this.#tableIn(`FROM ${cqlTable(schema)}`), []).map(valuesOf);
  }

  write(statement: Statement): CasResult {
    const { query, params } = unquoted(statement);
    const table = this.#tableIn(query);
    const names = /^INSERT[^(]*\((.*?)\)/.exec(query)?.[1]?.split(', ');
    const clauses = clausesOf(query, params.slice(names?.length ?? 0));
    const given = names?.map((name, index): Term => [name, '=', bytesOf(params[index])]) ?? clauses.SET;
    const isKey = ([name]: Term): boolean => isKeyColumn(columnOf(table, name));
    const where = names ? given.filter(isKey) : clauses.WHERE;
    const found = this.#liveRows(table, where).map(valuesOf)[0] ?? new Map<string, Cell>();
    const applied = query.includes('IF NOT EXISTS') ? found.size === 0 : matches(table, found, clauses.IF);
    if (!applied) return { applied, found };

    const option = (name: string): Cell | undefined => clauses.USING.find(([other]) => other === name)?.[2];
    const timestamp = option('TIMESTAMP')?.readBigInt64BE() ?? this.#serverTimestamp();
    const expires = Date.now() + (option('TTL')?.readInt32BE() || Number.POSITIVE_INFINITY) * 1000;
    const cells = [...given.filter((term) => !isKey(term)), ...(names ? [['', '=', Buffer.of()] as Term] : [])];
    const key = new Map(where.map(([name, , value]) => [name, value]));
    if (query.startsWith('DELETE')) table.deletes.push({ where, timestamp });
    for (const [column, , value] of cells) table.writes.push({ key, column, value, timestamp, expires });
    return { applied, found: new Map() };
  }

  #select({ query, params }: Statement): Cell[][] {
    const selectors = [...query.matchAll(/\(blob\) (\S+) AS/g)].map(([, selector = '']) => selector);
    const now = encodeInt64(BigInt(Date.now()));
    if (query.endsWith('system.local')) return [[selectors[0] === 'data_center' ? Buffer.from('dc1') : now]];
    const { WHERE, LIMIT } = clausesOf(query, params);
    const rows = this.#liveRows(this.#tableIn(query), WHERE).slice(0, LIMIT[0]?.[2]?.readInt32BE());
    return rows.map((row) =>
      selectors.map((selector) => {
        const [, call, name] = /^(\w+)\((.*)\)$/.exec(selector) ?? [];
        if (!call) return valuesOf(row).get(selector) ?? null;
        if (name === 'now()') return now;
        const cell = row.find(({ column }) => column === name);
        if (!cell) return null;
        if (call === 'WRITETIME') return encodeInt64(cell.timestamp);
        return Number.isFinite(cell.expires) ? encodeInt32(Math.ceil((cell.expires - Date.now()) / 1000)) : null;
      }),
    );
  }

  /** Each row as its live cells. A delete wins over a write of the same timestamp. */
  #liveRows(table: Table, where: Term[]): Write[][] {
    const keyColumns = table.schema.columns.filter(isKeyColumn);
    const compare = (a: Write, b: Write): number =>
      keyColumns
        .map(({ name, type }) => compareValues(type, a.key.get(name) ?? null, b.key.get(name) ?? null))
        .find(Boolean) ?? 0;
    const writes = table.writes.filter(({ key }) => matches(table, key, where));
    const rows: { first: Write; cells: Map<string, Write> }[] = [];
    for (const write of writes.sort((a, b) => compare(a, b) || Number(a.timestamp - b.timestamp))) {
      const last = rows.at(-1);
      if (last && compare(last.first, write) === 0) last.cells.set(write.column, write);
      else rows.push({ first: write, cells: new Map([[write.column, write]]) });
    }
    const isLive = ({ key, value, timestamp, expires }: Write): boolean =>
      value !== null &&
      expires > Date.now() &&
      !table.deletes.some((other) => other.timestamp >= timestamp && matches(table, key, other.where));
    return rows.map(({ cells }) => [...cells.values()].filter(isLive)).filter((cells) => cells.length > 0);
  }

  #tableIn(query: string): Table {
    const table = this.#tables.get(/(?:FROM|INTO|UPDATE) (\S+)/.exec(query)?.[1] ?? '');
    if (!table) throw Object.assign(new Error(`the table does not exist: ${query}`), { code: 0x2200 });
    return table;
  }

  #serverTimestamp(): bigint {
    const now = BigInt(Date.now()) * 1000n;
    this.#lastTimestamp = now > this.#lastTimestamp ? now : this.#lastTimestamp + 1n;
    return this.#lastTimestamp;
  }
}

function unquoted({ query, params }: Statement): Statement {
  return { query: query.replaceAll('"', ''), params };
}

/** The bound terms of a statement, by the keyword that they follow. */
function clausesOf(query: string, params: readonly Parameter[]) {
  const clauses = {
    USING: [] as Term[],
    SET: [] as Term[],
    WHERE: [] as Term[],
    IF: [] as Term[],
    LIMIT: [] as Term[],
  };
  const values = params.map(bytesOf);
  const pattern = /\b(USING|SET|WHERE|IF|LIMIT)\b(?: (\?))?|(\w+) (?:([<>=]+) )?(\?|toTimestamp)/g;
  let terms: Term[] = [];
  for (const [, keyword, bare, name = '', operator = '=', marker = bare] of query.matchAll(pattern)) {
    if (keyword) terms = clauses[keyword as keyof typeof clauses];
    if (marker)
      terms.push([name, operator, marker === '?' ? (values.shift() ?? null) : encodeInt64(BigInt(Date.now()))]);
  }
  return clauses;
}

function matches(table: Table, values: Values, terms: readonly Term[]): boolean {
  return terms.every(([name, operator, value]) => {
    const order = compareValues(columnOf(table, name).type, values.get(name) ?? null, value);
    return operator.includes(order === 0 ? '=' : order < 0 ? '<' : '>');
  });
}

function columnOf({ schema }: Table, name: string): CqlColumn {
  const column = schema.columns.find((candidate) => candidate.name === name);
  if (!column) throw new Error(`${cqlTable(schema)} has no column ${name}`);
  return column;
}

function valuesOf(cells: readonly Write[]): Values {
  const values = cells.filter(({ column }) => column !== '').map(({ column, value }) => [column, value] as const);
  return new Map([...(cells[0]?.key ?? []), ...values]);
}

function bytesOf(value: Parameter | undefined): Cell {
  if (typeof value === 'string') return Buffer.from(value);
  if (typeof value === 'number') return encodeInt32(value);
  return typeof value === 'boolean' ? Buffer.of(Number(value)) : (value ?? null);
}
