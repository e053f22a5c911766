import { JobError } from '../../../../model/errors/errors';
import type { CsvSettings } from '../../../../model/job/schema';

/** A literal byte, or a part to read. `anyTime` is an optional time of day in any common format. */
export type FormatPart =
  | number
  | 'year'
  | 'shortYear'
  | 'month'
  | 'monthName'
  | 'day'
  | 'weekday'
  | 'hour'
  | 'hour12'
  | 'minute'
  | 'second'
  | 'fraction'
  | 'amPm'
  | 'zone'
  | 'spaces'
  | 'separator'
  | 'anyTime';

export type DateTimeFormat = readonly FormatPart[];

const DIRECTIVES: Readonly<Record<string, DateTimeFormat>> = {
  Y: ['year'],
  y: ['shortYear'],
  m: ['month'],
  b: ['monthName'],
  B: ['monthName'],
  d: ['day'],
  e: ['day'],
  a: ['weekday'],
  A: ['weekday'],
  H: ['hour'],
  I: ['hour12'],
  M: ['minute'],
  S: ['second'],
  f: ['fraction'],
  p: ['amPm'],
  z: ['zone'],
  Z: ['zone'],
  F: ['year', 0x2d, 'month', 0x2d, 'day'],
  T: ['hour', 0x3a, 'minute', 0x3a, 'second'],
  '%': [0x25],
};

export const DAY_FIRST: DateTimeFormat = ['day', 'separator', 'month', 'separator', 'year', 'anyTime'];
export const MONTH_FIRST: DateTimeFormat = ['month', 'separator', 'day', 'separator', 'year', 'anyTime'];

const NAMED_MONTHS: readonly DateTimeFormat[] = [
  ['day', 'separator', 'monthName', 'separator', 'year', 'anyTime'],
  ['monthName', 'spaces', 'day', 'separator', 'year', 'anyTime'],
];

/** Formats that are unambiguous once a column is known to hold dates. */
export const UNAMBIGUOUS_FORMATS: readonly DateTimeFormat[] = [
  ['year', 'separator', 'month', 'separator', 'day', 'anyTime'],
  ...NAMED_MONTHS,
];

/** Formats from which a column is inferred to hold dates. Not 2024.1.3, which may be a version number. */
export const INFERRED_FORMATS: readonly DateTimeFormat[] = [
  ['year', 0x2d, 'month', 0x2d, 'day', 'anyTime'],
  ['year', 0x2f, 'month', 0x2f, 'day', 'anyTime'],
  ...NAMED_MONTHS,
];

/** The formats that the job sets. A time of day may follow a `dateFormat`. */
export function formatsIn({ timestampFormat, dateFormat }: CsvSettings): DateTimeFormat[] {
  const formats: DateTimeFormat[] = [];
  if (timestampFormat !== undefined) formats.push(compile(timestampFormat, 'timestampFormat'));
  if (dateFormat !== undefined) formats.push([...compile(dateFormat, 'dateFormat'), 'anyTime']);
  return formats;
}

function compile(format: string, setting: string): DateTimeFormat {
  const refuse = (problem: string): never => {
    throw new JobError(`csv.${setting}: ${format} ${problem}. Write it as for strptime, like %m/%d/%Y %I:%M:%S %p.`);
  };
  const parts = [...format.matchAll(/%-?(.?)| +|[^% ]+/gs)].flatMap(([token, directive]): DateTimeFormat => {
    if (directive !== undefined) return DIRECTIVES[directive] ?? refuse(`has ${token}, which is not supported`);
    return token.startsWith(' ') ? ['spaces'] : [...Buffer.from(token)];
  });
  const has = (...wanted: FormatPart[]): boolean => wanted.some((part) => parts.includes(part));
  if (!has('year', 'shortYear') || !has('month', 'monthName')) refuse('lacks a year or a month');
  if (has('hour12') !== has('amPm')) refuse('must have both %I and %p, or neither');
  return parts;
}
