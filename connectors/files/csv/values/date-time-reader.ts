import { type DateTime, daysSinceEpoch, isRealDate } from '../../../../model/values/calendar';
import type { DateTimeFormat, FormatPart } from './date-time-formats';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'monday tuesday wednesday thursday friday saturday sunday'.split(' ');
const [SPACE, PLUS, COMMA, MINUS, POINT, SLASH, COLON] = [0x20, 0x2b, 0x2c, 0x2d, 0x2e, 0x2f, 0x3a];
const SECONDS_PER_DAY = 86_400;

/** Reads dates and times from bytes by the first format that fits, and keeps the parts of the last one. */
export class DateTimeReader {
  year = 0;
  month = 1;
  day = 1;
  hour = 0;
  minute = 0;
  second = 0;
  nanosecond = 0;
  /** Seconds east of UTC. */
  offset = 0;
  hasTime = false;
  hasZone = false;
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;
  #end = 0;

  constructor(private readonly formats: readonly DateTimeFormat[]) {}

  read(bytes: Buffer, start: number, end: number): boolean {
    this.#bytes = bytes;
    this.#end = end;
    for (const format of this.formats) {
      this.#at = start;
      this.day = 1;
      this.hour = this.minute = this.second = this.nanosecond = this.offset = 0;
      this.hasTime = this.hasZone = false;
      let done = 0;
      while (done < format.length && this.#part(format[done] as FormatPart)) done++;
      if (done === format.length && this.#at === end && (this.day <= 28 || isRealDate(this))) return true;
    }
    return false;
  }

  /** The digits after the second that it takes to hold the value: 3, 6 or 9. */
  get digits(): number {
    return this.nanosecond % 1e6 === 0 ? 3 : this.nanosecond % 1e3 === 0 ? 6 : 9;
  }

  get dateTime(): DateTime {
    const seconds = (this.hour * 60 + this.minute) * 60 + this.second - this.offset;
    const carry = Math.floor(seconds / SECONDS_PER_DAY);
    return {
      days: daysSinceEpoch(this) + carry,
      nanoseconds: (seconds - carry * SECONDS_PER_DAY) * 1e9 + this.nanosecond,
    };
  }

  #part(part: FormatPart): boolean {
    if (typeof part === 'number') return this.#take(part);
    switch (part) {
      case 'year':
        this.year = this.#number(4, 4, 9999);
        return this.year > 0;
      case 'month':
        this.month = this.#number(1, 2, 12);
        return this.month > 0;
      case 'day':
        this.day = this.#number(1, 2, 31);
        return this.day > 0;
      case 'hour':
      case 'hour12':
        this.hasTime = true;
        this.hour = this.#number(1, 2, 23);
        return this.hour >= 0;
      case 'minute':
        this.minute = this.#number(1, 2, 59);
        return this.minute >= 0;
      case 'second':
        this.second = this.#number(1, 2, 59);
        return this.second >= 0;
      case 'spaces':
        return this.#spaces();
      case 'amPm':
        return this.#amPm();
      case 'anyTime':
        return this.#at === this.#end || this.#anyTime();
      case 'separator':
        return this.#take(SLASH) || this.#take(MINUS) || this.#take(POINT) || this.#word(', ') || this.#spaces();
      case 'fraction':
        return this.#fraction();
      case 'zone':
        return this.#zone();
      case 'shortYear': {
        const year = this.#number(2, 2, 99);
        this.year = year + (year < 69 ? 2000 : 1900);
        return year >= 0;
      }
      case 'monthName':
        this.month = this.#name(MONTHS) + 1;
        return this.month > 0;
      case 'weekday':
        return this.#name(WEEKDAYS) >= 0;
    }
  }

  #anyTime(): boolean {
    if (!(this.#spaces() || this.#word('t') || this.#word(', '))) return false;
    if (!(this.#part('hour') && this.#take(COLON) && this.#part('minute'))) return false;
    if (this.#take(COLON)) {
      if (!this.#part('second')) return false;
      if ((this.#take(POINT) || this.#take(COMMA)) && !this.#fraction()) return false;
    }
    this.#spaces();
    if (this.#amPm()) this.#spaces();
    return this.#at === this.#end || this.#zone();
  }

  #amPm(): boolean {
    if (this.hour < 1 || this.hour > 12) return false;
    const isAfternoon = this.#word('pm');
    if (!isAfternoon && !this.#word('am')) return false;
    this.hour = (this.hour % 12) + (isAfternoon ? 12 : 0);
    return true;
  }

  #fraction(): boolean {
    const start = this.#at;
    this.nanosecond = this.#number(1, 9, 1e9) * 10 ** (9 - (this.#at - start));
    return this.nanosecond >= 0;
  }

  /** A zone's name other than UTC is not read, since CST and similar names are ambiguous. */
  #zone(): boolean {
    this.hasZone = true;
    if (this.#word('z') || this.#word('utc') || this.#word('gmt')) return true;
    const sign = this.#take(PLUS) ? 1 : this.#take(MINUS) ? -1 : 0;
    const hours = this.#number(2, 2, 23);
    const minutes = this.#take(COLON) ? this.#number(2, 2, 59) : Math.max(this.#number(2, 2, 59), 0);
    this.offset = sign * (hours * 60 + minutes) * 60;
    return sign !== 0 && hours >= 0 && minutes >= 0;
  }

  /** -1, with nothing taken, where the digits are too few or their value too large. */
  #number(minDigits: number, maxDigits: number, largest: number): number {
    const start = this.#at;
    const end = Math.min(start + maxDigits, this.#end);
    let value = 0;
    let at = start;
    for (; at < end; at++) {
      const digit = (this.#bytes[at] as number) - 0x30;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    if (at - start < minDigits || value > largest) return -1;
    this.#at = at;
    return value;
  }

  #name(names: readonly string[]): number {
    return names.findIndex((name) => this.#word(name) || this.#word(name, 3));
  }

  /** Takes the first letters of a lower-case word, in any case. */
  #word(word: string, length = word.length): boolean {
    if (this.#at + length > this.#end) return false;
    for (let index = 0; index < length; index++) {
      if (((this.#bytes[this.#at + index] as number) | 0x20) !== word.charCodeAt(index)) return false;
    }
    this.#at += length;
    return true;
  }

  #spaces(): boolean {
    const start = this.#at;
    while (this.#take(SPACE));
    return this.#at > start;
  }

  #take(byte: number): boolean {
    if (this.#at >= this.#end || this.#bytes[this.#at] !== byte) return false;
    this.#at++;
    return true;
  }
}
