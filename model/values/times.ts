import { ValueError } from '../errors/errors';
import { civilDate, type DateTime, daysSinceEpoch, isRealDate } from './calendar';
import { likelyEpochUnit } from './epochs';

const DATE = String.raw`([+-]?\d{4,9})-(\d\d?)-(\d\d?)( \(BC\))?`;
const CLOCK = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?`;
const ZONE = String.raw`(?: ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?))?`;
const DATE_TIME = new RegExp(`^${DATE}(?:[T ]${CLOCK}${ZONE})?( BC)?$`, 'i');
const TIME = new RegExp(`^${CLOCK}$`);

export const MILLISECONDS_PER_DAY = 86_400_000;
const NANOSECONDS_PER_DAY = MILLISECONDS_PER_DAY * 1e6;

/** Reads ISO 8601, and PostgreSQL's and DuckDB's variants of it. No zone means UTC. */
export function parseDateTime(text: string): DateTime {
  const match = DATE_TIME.exec(text.trim());
  if (!match) {
    if (/^[+-]?infinity$/i.test(text)) throw new ValueError('Cassandra has no infinite date or time');
    throw new ValueError(epochAdvice(text) ?? 'not a date or time like 2024-03-01 13:45:00');
  }
  const [, year, month, day, bc, hour, minute, second, fraction, sign, zoneHour, zoneMinute, zoneSecond, lateBc] =
    match;
  const date = { year: bc || lateBc ? 1 - Number(year) : Number(year), month: Number(month), day: Number(day) };
  if (!isRealDate(date)) throw new ValueError('the Gregorian calendar has no such day');
  const offset = sign ? (sign === '-' ? -1 : 1) * clock(zoneHour, zoneMinute, zoneSecond) : 0;
  const nanoseconds = clock(hour, minute, second, fraction) - offset;
  const carry = Math.floor(nanoseconds / NANOSECONDS_PER_DAY);
  return { days: daysSinceEpoch(date) + carry, nanoseconds: nanoseconds - carry * NANOSECONDS_PER_DAY };
}

/** The remedy for a number that was given as a date or time. Undefined for any other text. */
export function epochAdvice(text: string): string | undefined {
  const digits = /^-?(\d{9,19})(\.\d+)?$/.exec(text.trim())?.[1]?.length;
  return digits ? `a number. If a file counts ${likelyEpochUnit(digits)} since 1970, set epochUnit to that` : undefined;
}

/** The day of a value that is to be stored as a date. */
export function wholeDays({ days, nanoseconds }: DateTime): number {
  if (nanoseconds !== 0) throw new ValueError('has a time of day, which a date cannot hold');
  return days;
}

/** Nanoseconds since midnight. */
export function parseTime(text: string): number {
  const match = TIME.exec(text.trim());
  if (!match) throw new ValueError('not a time of day like 13:45:00');
  return clock(match[1], match[2], match[3], match[4]);
}

function clock(hour = '0', minute = '0', second = '0', fraction = ''): number {
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) {
    throw new ValueError('a time of day must lie between 00:00:00 and 23:59:59.999999999');
  }
  return ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1e9 + Number(fraction.padEnd(9, '0'));
}

/** Rounds down, as Cassandra's own functions do. */
export function toMilliseconds({ days, nanoseconds }: DateTime): bigint {
  return BigInt(days) * BigInt(MILLISECONDS_PER_DAY) + BigInt(Math.floor(nanoseconds / 1e6));
}

export function toMicroseconds({ days, nanoseconds }: DateTime): bigint {
  return BigInt(days) * BigInt(MILLISECONDS_PER_DAY * 1000) + BigInt(Math.floor(nanoseconds / 1e3));
}

export function fromMilliseconds(milliseconds: bigint): DateTime {
  const day = BigInt(MILLISECONDS_PER_DAY);
  const withinDay = ((milliseconds % day) + day) % day;
  return { days: Number((milliseconds - withinDay) / day), nanoseconds: Number(withinDay) * 1e6 };
}

const twoDigits = (value: number): string => (value < 10 ? `0${value}` : String(value));

export function formatDate(days: number): string {
  const { year, month, day } = civilDate(days);
  return `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${twoDigits(month)}-${twoDigits(day)}`;
}

export function formatTime(nanoseconds: number): string {
  const seconds = Math.floor(nanoseconds / 1e9);
  const fraction =
    nanoseconds % 1e9 === 0
      ? ''
      : `.${String(nanoseconds % 1e9)
          .padStart(9, '0')
          .replace(/(000)+$/, '')}`;
  return `${twoDigits(Math.floor(seconds / 3600))}:${twoDigits(Math.floor(seconds / 60) % 60)}:${twoDigits(seconds % 60)}${fraction}`;
}

export function formatDateTime({ days, nanoseconds }: DateTime): string {
  return `${formatDate(days)} ${formatTime(nanoseconds)}+00`;
}
