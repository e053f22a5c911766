import { type DeclaredType, isDateOrTimestamp } from '../../common/declared-types';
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

/** Past this many misses a kind is no longer tried. Up to it, the misses are worth pointing out. */
const FEW = 20;

/** How a column's values fare as one kind of value. */
export class TypeTest {
  misses = 0;
  /** Where the first miss is: the file's index, and the line. */
  file = 0;
  line = 0;

  get isActive(): boolean {
    return this.misses <= FEW;
  }

  miss(file: number, line: number): void {
    if (this.misses++ > 0) return;
    this.file = file;
    this.line = line;
  }
}

/** Where a value comes from. One object serves all of a file's values. */
export interface ValueLocation {
  readonly file: number;
  readonly numbers: NumberStyle;
  line: number;
}

/** What one column's values have in common. It costs next to nothing once they have proved to be text. */
export class ColumnProfile {
  values = 0;
  readonly tests = { moment: new TypeTest(), number: new TypeTest(), boolean: new TypeTest(), uuid: new TypeTest() };
  readonly numbers = { whole: 0, leastScale: Number.POSITIVE_INFINITY, scale: 0, hasExponent: false, bits: 32 };
  readonly dateTimes = { count: 0, withClock: 0, withZone: 0, digits: 3 };
  /** Dates like 03/04/2015, by the orders in which they can be read. */
  readonly orders = { dayFirst: 0, monthFirst: 0, either: 0 };
  /** Misses that would be read with a setting. */
  readonly needSetting = { moments: 0, numbers: 0 };
  /** Numbers where dates or times belong, and their most digits before and after the point. */
  readonly epochNumbers = { values: 0, whole: 0, scale: 0 };
  readonly mayBeText: boolean;
  /** The first values of a blob column: how many were looked at, and how many are hex with a prefix and without. */
  readonly blobs = { seen: 0, prefixed: 0, bare: 0 };
  readonly #isBlob: boolean;
  readonly #shape = new NumberReader();
  readonly #reader: DateTimeReader;
  readonly #dayFirst = new DateTimeReader([DAY_FIRST]);
  readonly #monthFirst = new DateTimeReader([MONTH_FIRST]);
  readonly #unmistakable = new DateTimeReader(UNAMBIGUOUS_FORMATS);
  readonly #isMoment: boolean;
  readonly #findsOrder: boolean;

  constructor(formats: readonly DateTimeFormat[], declared: DeclaredType | undefined) {
    const isMoment = isDateOrTimestamp(declared);
    this.mayBeText = typeof declared !== 'object' || declared.kind === 'text' || declared.kind === 'ascii';
    this.#reader = new DateTimeReader([...formats, ...(isMoment ? UNAMBIGUOUS_FORMATS : INFERRED_FORMATS)]);
    this.#isMoment = isMoment;
    this.#isBlob = typeof declared === 'object' && declared.kind === 'blob';
    this.#findsOrder = formats.length === 0;
  }

  add(bytes: Buffer, start: number, end: number, origin: ValueLocation): void {
    this.values++;
    if (this.#isMoment) {
      this.#addKnownMoment(bytes, start, end, origin.numbers);
      return;
    }
    if (this.#isBlob && this.values <= FEW) this.#addBlob(bytes.toString('latin1', start, end));
    const { moment, number, boolean, uuid } = this.tests;
    if (number.isActive && !this.#addNumber(bytes, start, end, origin.numbers)) number.miss(origin.file, origin.line);
    if (moment.isActive && !this.#addMoment(bytes, start, end)) moment.miss(origin.file, origin.line);
    if (boolean.isActive && !isBoolean(bytes, start, end)) boolean.miss(origin.file, origin.line);
    if (uuid.isActive && !isUuid(bytes, start, end)) uuid.miss(origin.file, origin.line);
  }

  #addBlob(text: string): void {
    this.blobs.seen++;
    if (/^[0\\]x[\da-f]*$/i.test(text)) this.blobs.prefixed++;
    else if (/^[\da-f]+$/i.test(text)) this.blobs.bare++;
  }

  #addNumber(bytes: Buffer, start: number, end: number, style: NumberStyle): boolean {
    const { numbers } = this;
    const shape = this.#shape;
    if (!shape.read(bytes, start, end, style)) {
      if (end - start < 64 && hasNumberSeparators(bytes.toString('utf8', start, end))) this.needSetting.numbers++;
      return false;
    }
    if (shape.whole > numbers.whole) numbers.whole = shape.whole;
    if (shape.scale > numbers.scale) numbers.scale = shape.scale;
    if (shape.scale < numbers.leastScale) numbers.leastScale = shape.scale;
    if (shape.hasExponent) numbers.hasExponent = true;
    if (numbers.bits === 32 && !shape.isWithin(INTEGER_LIMITS.int32)) numbers.bits = 64;
    if (numbers.bits === 64 && !shape.isWithin(INTEGER_LIMITS.int64)) numbers.bits = Number.POSITIVE_INFINITY;
    return true;
  }

  #addMoment(bytes: Buffer, start: number, end: number): boolean {
    if (this.#reader.read(bytes, start, end)) {
      this.#note(this.#reader);
      return true;
    }
    const readers = [this.#dayFirst, this.#monthFirst, this.#unmistakable];
    if (readers.some((reader) => reader.read(bytes, start, end))) this.needSetting.moments++;
    return false;
  }

  #addKnownMoment(bytes: Buffer, from: number, to: number, style: NumberStyle): void {
    let [start, end] = [from, to];
    while (start < end && bytes[start] === 0x20) start++;
    while (start < end && bytes[end - 1] === 0x20) end--;
    if (this.#reader.read(bytes, start, end)) this.#note(this.#reader);
    else if (this.#shape.read(bytes, start, end, style)) {
      const { epochNumbers } = this;
      epochNumbers.values++;
      epochNumbers.whole = Math.max(epochNumbers.whole, this.#shape.whole);
      epochNumbers.scale = Math.max(epochNumbers.scale, this.#shape.hasExponent ? 9 : this.#shape.scale);
    } else if (this.#findsOrder) {
      const byDay = this.#dayFirst.read(bytes, start, end);
      const byMonth = this.#monthFirst.read(bytes, start, end);
      if (byDay || byMonth) this.#note(byDay ? this.#dayFirst : this.#monthFirst);
      if (byDay !== byMonth) this.orders[byDay ? 'dayFirst' : 'monthFirst']++;
      else if (byDay && this.#dayFirst.day !== this.#dayFirst.month) this.orders.either++;
    }
  }

  #note(reader: DateTimeReader): void {
    const { dateTimes } = this;
    dateTimes.count++;
    if (reader.hasTime) dateTimes.withClock++;
    if (reader.hasZone) dateTimes.withZone++;
    if (reader.nanosecond !== 0) dateTimes.digits = Math.max(dateTimes.digits, reader.digits);
  }
}
