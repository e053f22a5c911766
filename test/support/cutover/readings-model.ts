import fc from 'fast-check';
import { add, type DualWriter, remove } from '../../../dual-write/library';
import type { PlainRow } from '../cassandra/keyspace';
import { at, type Month, rowKey } from './readings';

const word = fc.constantFrom('a', 'b', 'c');
const words = fc.uniqueArray(word, { minLength: 1 });
const key = { sensor: fc.constantFrom('s1', 's2'), hour: fc.nat(2), minute: fc.constantFrom(0, 30) };
const kind = <T extends string>(name: T): fc.Arbitrary<T> => fc.constant(name);

/** Every write that may create a row gives it a location, which one of the new keys needs. */
const actions = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({
      kind: kind('insert'),
      ...key,
      value: fc.nat(99),
      location: word,
      name: fc.option(fc.constantFrom('north', 'north', 'south'), { nil: undefined, freq: 2 }),
    }),
  },
  {
    weight: 3,
    arbitrary: fc.record({
      kind: kind('update'),
      ...key,
      location: word,
      notes: fc.array(word, { maxLength: 2 }),
      tags: words,
    }),
  },
  { weight: 2, arbitrary: fc.record({ kind: kind('clear'), ...key, tags: words }) },
  fc.record({ kind: kind('rename'), name: fc.option(word) }),
  fc.record({ kind: kind('delete row'), ...key }),
  fc.record({ kind: kind('delete range'), ...key, operator: fc.constantFrom('gt', 'gte', 'lt', 'lte') }),
  fc.oneof(fc.record({ kind: kind('delete sensor'), sensor: key.sensor }), fc.record({ kind: kind('delete month') })),
);

const CELLS = ['value', 'unit', 'tags', 'limits', 'notes', 'location'] as const;
type CellName = (typeof CELLS)[number];
type Cells = Partial<Record<CellName, unknown>>;

const VALUES = { value: 1, unit: 'C', tags: ['a'], limits: { low: 1 }, notes: ['n'], location: 'hall' };
const valuesOf = (names: readonly CellName[]): Cells => Object.fromEntries(names.map((name) => [name, VALUES[name]]));

export interface CellTraffic {
  /** Whether the new key has `location`, which a row must then keep. */
  readonly needsLocation: boolean;
  /** Whether some writes live for one second. The model shows what is left after that. */
  readonly expires: boolean;
}

/** Calls by which a row loses its last cell, and is gone unless INSERT made it. */
function cellActions({ needsLocation, expires }: CellTraffic) {
  const free = CELLS.filter((name) => !needsLocation || name !== 'location');
  const some = fc.shuffledSubarray(free, { minLength: 1, maxLength: 2 });
  const located = some.map((names): CellName[] => (needsLocation ? [...names, 'location'] : names));
  const inserted = expires && needsLocation ? fc.constant<CellName[]>([...CELLS]) : located;
  const all = fc.shuffledSubarray(free, { minLength: free.length });
  const write = (name: 'update cells' | 'insert cells', columns: fc.Arbitrary<CellName[]>, ttl?: number) =>
    fc.record({ kind: kind(name), ...key, columns, ttl: fc.constant(ttl) });
  return fc.oneof(
    { weight: 4, arbitrary: write('update cells', located) },
    { weight: 2, arbitrary: write('insert cells', inserted, expires ? 1 : undefined) },
    { weight: expires && !needsLocation ? 5 : 0, arbitrary: write('update cells', fc.oneof(some, all), 1) },
    { weight: 4, arbitrary: fc.record({ kind: kind('clear cells'), ...key, columns: fc.oneof(some, all) }) },
  );
}

type ValueOf<A> = A extends fc.Arbitrary<infer T> ? T : never;
export type Action = ValueOf<typeof actions> | ValueOf<ReturnType<typeof cellActions>>;

/** The actions of `randomActions`, and twice as many that write and clear single cells. */
export function randomCellActions(seed: number, count: number, traffic: CellTraffic): Action[] {
  const mixed = fc.oneof(actions, { weight: 2, arbitrary: cellActions(traffic) });
  return fc.sample(mixed, { seed, numRuns: count, unbiased: true });
}

export function randomActions(seed: number, count: number): Action[] {
  return fc.sample(actions, { seed, numRuns: count, unbiased: true });
}

export async function perform(writer: DualWriter, month: Month, action: Action): Promise<void> {
  if (action.kind === 'rename') return writer.update(month, { array_name: action.name });
  if (action.kind === 'delete month') return writer.delete(month);
  if (action.kind === 'delete sensor') return writer.delete({ ...month, sensor: action.sensor });
  const key = rowKey(month, action.sensor, action.hour, action.minute);
  switch (action.kind) {
    case 'insert':
      return writer.insert({ ...key, value: action.value, location: action.location, array_name: action.name });
    case 'update':
      return writer.update(key, { location: action.location, notes: action.notes, tags: add(action.tags) });
    case 'clear':
      return writer.update(key, { value: null, tags: remove(action.tags) });
    case 'insert cells':
      return writer.insert({ ...key, ...valuesOf(action.columns) }, { ttl: action.ttl });
    case 'update cells':
      return writer.update(key, valuesOf(action.columns), { ttl: action.ttl });
    case 'clear cells':
      for (const column of action.columns)
        await (column === 'notes' ? writer.update(key, { notes: [] }) : writer.delete(key, { columns: [column] }));
      return;
    case 'delete row':
      return writer.delete(key);
    case 'delete range':
      return writer.delete({ ...key, measured_at: { [action.operator]: key.measured_at } });
  }
}

interface Reading extends PlainRow {
  sensor: string;
  measured_at: Date;
  tags: string[] | null;
}

const EMPTY = { value: null, unit: null, location: null, tags: null, limits: null, notes: null };

export function isBare(row: PlainRow): boolean {
  return CELLS.every((name) => row[name] === null);
}

/** What one old partition should hold, kept in memory. */
export class MonthModel {
  #name: string | null = null;
  #rows: Reading[] = [];
  /** The rows that INSERT made, which stay without cells. */
  readonly #inserted = new WeakSet<Reading>();

  constructor(readonly month: Month) {}

  apply(action: Action): void {
    if (action.kind === 'rename') this.#name = action.name;
    else if (action.kind === 'delete month') [this.#name, this.#rows] = [null, []];
    else if (action.kind === 'delete sensor') this.#rows = this.#rows.filter(({ sensor }) => sensor !== action.sensor);
    else this.#applyAtTime(action);
    this.#rows = this.#rows.filter((row) => this.#inserted.has(row) || !isBare(row));
  }

  /** For each row, the action that takes all its cells but `kept`, at once or by expiry. */
  emptyings(byExpiry: boolean, kept?: CellName): Action[] {
    return this.#rows.flatMap((row) => {
      const { sensor, measured_at: time } = row;
      const columns = CELLS.filter((name) => name !== kept && row[name] !== null);
      const action = { sensor, hour: time.getUTCHours(), minute: time.getUTCMinutes(), columns };
      if (columns.length === 0) return [];
      return [(byExpiry ? { ...action, kind: 'update cells', ttl: 1 } : { ...action, kind: 'clear cells' }) as Action];
    });
  }

  /** As the old table would answer: a partition with only a name is one row. */
  expected(): PlainRow[] {
    const rows = this.#rows.toSorted((a, b) => a.sensor.localeCompare(b.sensor) || +b.measured_at - +a.measured_at);
    const bare = this.#name === null ? [] : [{ ...EMPTY, sensor: null, measured_at: null }];
    return (rows.length > 0 ? rows : bare).map((row) => ({ ...this.month, array_name: this.#name, ...row }));
  }

  #applyAtTime(action: Extract<Action, { hour: number }>): void {
    const time = at(action.hour, action.minute);
    const offset = (row: Reading): number => (row.sensor === action.sensor ? +row.measured_at - +time : Number.NaN);
    if (action.kind === 'delete row' || action.kind === 'delete range') {
      const hits = (by: number): boolean =>
        action.kind === 'delete row'
          ? by === 0
          : { gt: by > 0, gte: by >= 0, lt: by < 0, lte: by <= 0 }[action.operator];
      this.#rows = this.#rows.filter((row) => !hits(offset(row)));
      return;
    }
    const existing = this.#rows.find((row) => offset(row) === 0);
    const row: Reading = existing ?? { ...EMPTY, sensor: action.sensor, measured_at: time };
    const orNull = (items: string[]): string[] | null => (items.length > 0 ? items : null);
    if (action.kind === 'clear') {
      Object.assign(row, {
        value: null,
        tags: orNull((row.tags ?? []).filter((tag) => !action.tags.some((gone) => gone === tag))),
      });
      return;
    }
    if (!existing) this.#rows.push(row);
    if (action.kind === 'insert' || (action.kind === 'insert cells' && !action.ttl)) this.#inserted.add(row);
    else if (action.kind === 'insert cells') this.#inserted.delete(row);
    if ('columns' in action) {
      const lasts = action.kind !== 'clear cells' && !action.ttl;
      for (const name of action.columns) Object.assign(row, { [name]: lasts ? VALUES[name] : null });
      return;
    }
    row.location = action.location;
    if (action.kind === 'insert') [row.value, this.#name] = [action.value, action.name ?? this.#name];
    else [row.notes, row.tags] = [orNull(action.notes), [...new Set([...(row.tags ?? []), ...action.tags])].sort()];
  }
}
