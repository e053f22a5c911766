import fc from 'fast-check';
import { add, type DualWriter, remove } from '../../../client/dual-write';
import { at, type Month, rowKey } from './readings';
import type { PlainRow } from './test-keyspace';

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

export type Action = typeof actions extends fc.Arbitrary<infer T> ? T : never;

export function randomActions(seed: number, count: number): Action[] {
  return fc.sample(actions, { seed, numRuns: count, unbiased: true });
}

export function perform(writer: DualWriter, month: Month, action: Action): Promise<void> {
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

/** What one old partition should hold, kept in memory. */
export class MonthModel {
  #name: string | null = null;
  #rows: Reading[] = [];

  constructor(readonly month: Month) {}

  apply(action: Action): void {
    if (action.kind === 'rename') this.#name = action.name;
    else if (action.kind === 'delete month') [this.#name, this.#rows] = [null, []];
    else if (action.kind === 'delete sensor') this.#rows = this.#rows.filter(({ sensor }) => sensor !== action.sensor);
    else this.#applyAtTime(action);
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
    row.location = action.location;
    if (action.kind === 'insert') [row.value, this.#name] = [action.value, action.name ?? this.#name];
    else [row.notes, row.tags] = [orNull(action.notes), [...new Set([...(row.tags ?? []), ...action.tags])].sort()];
  }
}
