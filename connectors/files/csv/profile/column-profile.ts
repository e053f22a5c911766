import { type DeclaredType, isDateOrTimestamp } from '../../inputs/declared-types';
import type { NumberStyle } from '../parse/dialect';
import { isBoolean, isUuid } from '../values/booleans-and-uuids';
import {
  DAY_FIRST,
  type DateTimeFormat,
  INFERRED_FORMATS,
  MONTH_FIRST,
  UNAMBIGUOUS_FORMATS,
} from '../values/date-time-formats';
import { DateTimeReader } from '../values/date-time-reader';
import { hasNumberSeparators, INTEGER_LIMITS, NumberReader } from '../values/number-reader';
import { Occurrences } from './occurrences';

/** After this many values that do not match, a type is no longer tested. Up to here, they are reported in a warning. */
export const MAX_MISSES = 20;

/** Where a value is in the files. One object is reused for all values of a file. */
export interface ValueLocation {
  readonly path: string;
  readonly numbers: NumberStyle;
  line: number;
}

/** What one column's values have in common. Once they are known to be text, adding one costs almost nothing. */
export class ColumnProfile {
  values = 0;
  /** The values that do not match each type. */
  readonly misses = {
    dateTime: new Occurrences(),
    number: new Occurrences(),
    boolean: new Occurrences(),
    uuid: new Occurrences(),
  };
  readonly numbers = { whole: 0, minScale: Number.POSITIVE_INFINITY, scale: 0, hasExponent: false, bits: 32 };
  readonly dateTimes = { count: 0, withTime: 0, withZone: 0, digits: 3 };
  /** Dates like 03/04/2015, by the orders in which they can be read. */
  readonly orders = { dayFirst: 0, monthFirst: 0, either: 0 };
  /** Values that do not match, but would with a `csv` setting. */
  readonly needSetting = { dateTimes: 0, numbers: 0 };
  /** Numbers in a date or timestamp column, and their maximum digits before and after the point. */
  readonly epochNumbers = { values: 0, whole: 0, scale: 0 };
  readonly mayBeText: boolean;
  /** The first values of a blob column: how many were checked, and how many are hex with and without a prefix. */
  readonly blobs = { seen: 0, prefixed: 0, bare: 0 };
  readonly #isBlob: boolean;
  readonly #number = new NumberReader();
  readonly #reader: DateTimeReader;
  readonly #dayFirst = new DateTimeReader([DAY_FIRST]);
  readonly #monthFirst = new DateTimeReader([MONTH_FIRST]);
  readonly #unambiguous = new DateTimeReader(UNAMBIGUOUS_FORMATS);
  readonly #isDateTime: boolean;
  readonly #findsOrder: boolean;

  constructor(formats: readonly DateTimeFormat[], declared: DeclaredType | undefined) {
    const isDateTime = isDateOrTimestamp(declared);
    this.mayBeText = typeof declared !== 'object' || declared.kind === 'text' || declared.kind === 'ascii';
    this.#reader = new DateTimeReader([...formats, ...(isDateTime ? UNAMBIGUOUS_FORMATS : INFERRED_FORMATS)]);
    this.#isDateTime = isDateTime;
    this.#isBlob = typeof declared === 'object' && declared.kind === 'blob';
    this.#findsOrder = formats.length === 0;
  }

  add(bytes: Buffer, start: number, end: number, { path, line, numbers }: ValueLocation): void {
    this.values++;
    if (this.#isDateTime) {
      this.#addDeclaredDateTime(bytes, start, end, numbers);
      return;
    }
    if (this.#isBlob && this.values <= MAX_MISSES) this.#addBlob(bytes.toString('latin1', start, end));
    const { dateTime, number, boolean, uuid } = this.misses;
    if (number.count <= MAX_MISSES && !this.#addNumber(bytes, start, end, numbers)) number.add(path, line);
    if (dateTime.count <= MAX_MISSES && !this.#addDateTime(bytes, start, end)) dateTime.add(path, line);
    if (boolean.count <= MAX_MISSES && !isBoolean(bytes, start, end)) boolean.add(path, line);
    if (uuid.count <= MAX_MISSES && !isUuid(bytes, start, end)) uuid.add(path, line);
  }

  #addBlob(text: string): void {
    this.blobs.seen++;
    if (/^[0\\]x[\da-f]*$/i.test(text)) this.blobs.prefixed++;
    else if (/^[\da-f]+$/i.test(text)) this.blobs.bare++;
  }

  #addNumber(bytes: Buffer, start: number, end: number, style: NumberStyle): boolean {
    const { numbers } = this;
    const reader = this.#number;
    if (!reader.read(bytes, start, end, style)) {
      if (end - start < 64 && hasNumberSeparators(bytes.toString('utf8', start, end))) this.needSetting.numbers++;
      return false;
    }
    if (reader.whole > numbers.whole) numbers.whole = reader.whole;
    if (reader.scale > numbers.scale) numbers.scale = reader.scale;
    if (reader.scale < numbers.minScale) numbers.minScale = reader.scale;
    if (reader.hasExponent) numbers.hasExponent = true;
    if (numbers.bits === 32 && !reader.isWithin(INTEGER_LIMITS.int32)) numbers.bits = 64;
    if (numbers.bits === 64 && !reader.isWithin(INTEGER_LIMITS.int64)) numbers.bits = Number.POSITIVE_INFINITY;
    return true;
  }

  #addDateTime(bytes: Buffer, start: number, end: number): boolean {
    if (this.#reader.read(bytes, start, end)) {
      this.#count(this.#reader);
      return true;
    }
    const readers = [this.#dayFirst, this.#monthFirst, this.#unambiguous];
    if (readers.some((reader) => reader.read(bytes, start, end))) this.needSetting.dateTimes++;
    return false;
  }

  #addDeclaredDateTime(bytes: Buffer, from: number, to: number, style: NumberStyle): void {
    let [start, end] = [from, to];
    while (start < end && bytes[start] === 0x20) start++;
    while (start < end && bytes[end - 1] === 0x20) end--;
    if (this.#reader.read(bytes, start, end)) this.#count(this.#reader);
    else if (this.#number.read(bytes, start, end, style)) {
      const { epochNumbers } = this;
      epochNumbers.values++;
      epochNumbers.whole = Math.max(epochNumbers.whole, this.#number.whole);
      epochNumbers.scale = Math.max(epochNumbers.scale, this.#number.hasExponent ? 9 : this.#number.scale);
    } else if (this.#findsOrder) {
      const byDay = this.#dayFirst.read(bytes, start, end);
      const byMonth = this.#monthFirst.read(bytes, start, end);
      if (byDay || byMonth) this.#count(byDay ? this.#dayFirst : this.#monthFirst);
      if (byDay !== byMonth) this.orders[byDay ? 'dayFirst' : 'monthFirst']++;
      else if (byDay && this.#dayFirst.day !== this.#dayFirst.month) this.orders.either++;
    }
  }

  #count(reader: DateTimeReader): void {
    const { dateTimes } = this;
    dateTimes.count++;
    if (reader.hasTime) dateTimes.withTime++;
    if (reader.hasZone) dateTimes.withZone++;
    if (reader.nanosecond !== 0) dateTimes.digits = Math.max(dateTimes.digits, reader.digits);
  }
}
