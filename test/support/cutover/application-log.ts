/** What the applications of a live cutover log, and the model that is built from that alone. */
import { createHash } from 'node:crypto';
import { types } from 'cassandra-driver';
import type { PlainRow } from '../cassandra/keyspace';
import type { Month } from './readings';
import { type Action, MonthModel, randomActions } from './readings-model';

/** An acknowledged write, or the digest of what a read gave. */
export type LogLine = { readonly array: number; readonly phase: string } & (
  | { readonly action: Action }
  | { readonly saw: string }
);

/** Both applications write this array, each under its own sensors. Every other array is one application's. */
export const SHARED_ARRAY = 0;
/** This many of each application's arrays have rows before it starts. */
export const SEEDED_ARRAYS = 40;

export function monthOf(application: number, array: number): Month {
  const [owner, number] = [array === SHARED_ARRAY ? 0 : application, String(array).padStart(12, '0')];
  return { array_id: types.Uuid.fromString(`0000000${owner}-0000-4000-8000-${number}`), year: 2024, month: 3 };
}

export function seedActions(array: number): Action[] {
  const isSeeded = array !== SHARED_ARRAY && array <= SEEDED_ARRAYS;
  return isSeeded ? randomActions(array, 20).filter(({ kind }) => kind === 'insert') : [];
}

const COMPARED = ['array_id', 'array_name', 'sensor', 'measured_at', 'value', 'location', 'tags', 'notes'];

export const rowText = (row: PlainRow): string => JSON.stringify(COMPARED.map((column) => row[column]));

export function digestOfRows(rows: readonly PlainRow[]): string {
  return createHash('sha1').update(rows.map(rowText).join()).digest('base64');
}

/** Replays one application's log. It gives the rows that should be left, and the reads that saw anything else. */
export function replayLog(application: number, log: readonly LogLine[]): { rows: PlainRow[]; staleReads: LogLine[] } {
  const models = new Map<number, MonthModel>();
  const modelOf = (array: number): MonthModel => {
    const known = models.get(array);
    if (known) return known;
    const model = new MonthModel(monthOf(application, array));
    for (const action of seedActions(array)) model.apply(action);
    models.set(array, model);
    return model;
  };
  for (let array = 1; array <= SEEDED_ARRAYS; array++) modelOf(array);
  const staleReads: LogLine[] = [];
  for (const line of log) {
    if ('action' in line) modelOf(line.array).apply(line.action);
    else if (line.saw !== digestOfRows(modelOf(line.array).expected())) staleReads.push(line);
  }
  const rows = [...models.values()].flatMap((model) => model.expected()).filter(({ sensor }) => sensor !== null);
  return { rows, staleReads };
}
