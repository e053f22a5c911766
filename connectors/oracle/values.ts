/** How each form of column is selected, and how what arrives becomes staging text. */
import type { IntervalDS, IntervalYM } from 'oracledb';
import { daysSinceEpoch, isRealDate } from '../../model/values/calendar';
import { formatDouble, formatFloat32 } from '../../model/values/numbers';
import { formatDate } from '../../model/values/times';
import { MAX_ROW_BYTES } from '../staging/parts';
import { type Form, isNational, type OracleColumn } from './column-types';
import { checkedText } from './driver/invalid-text';
import { RejectedValueError } from './driver/rejected-value';
import { columnSql } from './sql-names';

/** In characters or bytes. A row with a longer LOB is rejected, since its text could exceed the row size limit. */
export const MAX_LOB_LENGTH = MAX_ROW_BYTES / 4;

/** The server formats times, because the driver would pass them through a JS Date and the worker's zone. */
export function scalarSql(value: string, form: Form): string {
  if (form === 'date') return `TO_CHAR(${value}, 'YYYY-MM-DD HH24:MI:SS BC')`;
  if (form === 'instant') return scalarSql(`${value} AT TIME ZONE '+00:00'`, 'timestamp');
  if (form === 'timestamp') return `TO_CHAR(${value}, 'YYYY-MM-DD HH24:MI:SS.FF9 BC')`;
  // The driver's own decoding would round numbers.
  return form === 'json' ? `JSON_SERIALIZE(${value} RETURNING CLOB)` : value;
}

/** A large object takes two result columns: an empty one arrives as null, and only its length tells them apart. */
export function selectSql({ sourceName, form }: OracleColumn): string[] {
  const value = columnSql(sourceName);
  if (form !== 'clob' && form !== 'blob') return [scalarSql(value, form)];
  return [value, `LENGTH(${value})`];
}

/** Reads one column from a fetched row. Throws an UnfitValue for a value that staging cannot keep. */
export type ValueReader = (row: readonly unknown[]) => string | null;

export function valueReader(column: OracleColumn, index: number, isUnicode: boolean): ValueReader {
  const format = formatterOf(column, isUnicode || isNational(column)) as (value: unknown) => string;
  if (column.form !== 'clob' && column.form !== 'blob')
    return (row) => (row[index] == null ? null : format(row[index]));
  const empty = column.form === 'clob' ? '' : '0x';
  return (row) => {
    const length = row[index + 1];
    if (Number(length) > MAX_LOB_LENGTH)
      throw new RejectedValueError(
        `has a length of ${length}, and the limit for a large object is ${MAX_LOB_LENGTH}`,
        null,
      );
    if (row[index] != null) return format(row[index]);
    return length === null ? null : empty;
  };
}

function formatterOf({ form, type }: OracleColumn, isUnicode: boolean): (value: never) => string {
  switch (form) {
    case 'number':
      return (text: string) => text.replace(/^-?(?=\.)/, (sign) => `${sign}0`);
    case 'float':
      return formatFloat32;
    case 'double':
      return formatDouble;
    case 'boolean':
      return String;
    case 'raw':
    case 'blob':
      return (bytes: Buffer) => `0x${bytes.toString('hex')}`;
    case 'date':
    case 'timestamp':
      return dateTimeText;
    case 'instant':
      return (text: string) => `${dateTimeText(text)}+00`;
    case 'years':
      return ({ years, months }: IntervalYM) => durationText(`${unit(years, 'Y')}${unit(months, 'M')}`);
    case 'days':
      return daysText;
    case 'vector': {
      const format = type.kind === 'list' && type.of.kind === 'float32' ? formatFloat32 : formatDouble;
      return (items: Float64Array) => JSON.stringify(Array.from(items, (item) => format(item)));
    }
    default:
      return (text: string) => checkedText(text, isUnicode);
  }
}

const DATE_TIME = /^(\d{4})-(\d\d)-(\d\d)( \d\d:\d\d:\d\d)(\.\d{9})? (AD|BC)$/;

/** Keeps year, month and day. Oracle counts days before 1582 by the Julian calendar, which has more leap days. */
export function dateTimeText(text: string): string {
  const [, year, month, day, clock, fraction = '', era] = DATE_TIME.exec(text) ?? [];
  const date = { year: era === 'BC' ? 1 - Number(year) : Number(year), month: Number(month), day: Number(day) };
  if (clock === undefined || year === '0000') throw new RejectedValueError('not a valid date', text);
  if (date.day > 28 && !isRealDate(date))
    throw new RejectedValueError(
      'the Gregorian calendar, which Parquet and Cassandra use, has no such day',
      text.replace(/ AD$/, ''),
    );
  const days = era === 'BC' ? formatDate(daysSinceEpoch(date)) : text.slice(0, 10);
  return `${days}${clock}${fraction.replace(/\.?(000)+$/, '')}`;
}

function daysText({ days, hours, minutes, seconds = 0, fseconds = 0 }: IntervalDS): string {
  const fraction = `.${String(Math.abs(fseconds)).padStart(9, '0')}`.replace(/\.?0*$/, '');
  const sign = seconds < 0 || fseconds < 0 ? '-' : '';
  const rest = seconds === 0 && fseconds === 0 ? '' : `${sign}${Math.abs(seconds)}${fraction}S`;
  const time = `${unit(hours, 'H')}${unit(minutes, 'M')}${rest}`;
  return durationText(`${unit(days, 'D')}${time && `T${time}`}`);
}

const unit = (count: number | undefined, letter: string): string => (count ? `${count}${letter}` : '');
const durationText = (units: string): string => `P${units || 'T0S'}`;
