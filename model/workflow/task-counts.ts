/** The row counts that running activities report to their workflow, which cannot read their heartbeats itself. */
import type { Direction } from './protocol';

/** The steps that move rows, and which of the job's rate limits they share. */
export const THROTTLED_STEPS: Readonly<Record<string, Direction>> = {
  exportChunk: 'read',
  importPart: 'write',
  measureChunk: 'read',
  digestRange: 'read',
  openGroup: 'read',
  searchSource: 'read',
  fillMap: 'read',
  takeFingerprint: 'read',
  compareFingerprint: 'read',
};

/** What one task has done so far, in all its attempts. */
export interface TaskCounts {
  /** See `taskKey`. */
  readonly task: string;
  readonly rows: number;
  /** Those of the rows that Cassandra has acknowledged. */
  readonly written?: number | undefined;
  /** Whether the activity itself is paused, as by the Temporal UI's Pause button. */
  readonly paused?: boolean | undefined;
}

const WORK_UNITS = ['chunk', 'part', 'range', 'group'] as const;

/** What a step's input says of the work that it covers. */
export type TaskSubject = { readonly table?: { readonly name?: string; readonly filter?: string | undefined } } & {
  readonly [unit in (typeof WORK_UNITS)[number]]?: unknown;
};

/** Such as `chunk 7`. */
export function workUnitOf(subject: TaskSubject): string | undefined {
  const kind = WORK_UNITS.find((unit) => typeof subject[unit] === 'number');
  return kind && `${kind} ${subject[kind]}`;
}

/** Identifies a task in both the workflow and the activity. */
export function taskKey(step: string, subject: TaskSubject): string {
  return [step, subject.table?.name, workUnitOf(subject)].filter(Boolean).join(' ');
}

/** Anyone may send a signal or a query, so what is not a task's counts is dropped. */
export function validCounts(input: unknown): TaskCounts[] {
  const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;
  return (Array.isArray(input) ? input : []).filter(
    (one) => typeof one?.task === 'string' && isCount(one.rows) && isCount(one.written ?? 0),
  );
}
