import { ValueError } from '../../../../model/errors/errors';
import type { NumberStyle } from '../parse/dialect';

const [PLUS, MINUS, ZERO, NINE] = [0x2b, 0x2d, 0x30, 0x39];

/** The digits of the largest and of the smallest value. */
const limits = (bits: bigint): [Buffer, Buffer] => [
  Buffer.from(String(2n ** (bits - 1n) - 1n)),
  Buffer.from(String(2n ** (bits - 1n))),
];
export const INTEGER_LIMITS = { int8: limits(8n), int16: limits(16n), int32: limits(32n), int64: limits(64n) };

function skipDigits(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && (bytes[at] as number) >= ZERO && (bytes[at] as number) <= NINE) at++;
  return at;
}

/** Counts the digits of a plain number: one that cannot be a code or an ID, as `0422`, `+1` or `1E5` can. */
export class NumberReader {
  /** The digits before and after the mark. */
  whole = 0;
  scale = 0;
  hasExponent = false;
  #bytes: Buffer = Buffer.alloc(0);
  #first = 0;
  #isNegative = false;

  read(bytes: Buffer, start: number, end: number, style: NumberStyle): boolean {
    const first = bytes[start] === MINUS ? start + 1 : start;
    let at = skipDigits(bytes, first, end);
    this.#bytes = bytes;
    this.#first = first;
    this.#isNegative = first > start;
    this.whole = at - first;
    this.scale = 0;
    this.hasExponent = false;
    const startsWithZero = bytes[first] === ZERO;
    if (this.whole === 0 || (startsWithZero && this.whole > 1)) return false;
    if (at === end) return !(startsWithZero && this.#isNegative);
    if (bytes[at] === style.mark.charCodeAt(0)) {
      this.scale = skipDigits(bytes, at + 1, end) - at - 1;
      at += this.scale + 1;
      if (this.scale === 0) return false;
      if (at === end) return style.certainty !== 'doubtful' || this.scale !== 3 || this.whole > 3 || startsWithZero;
    }
    const isSigned = bytes[at + 1] === PLUS || bytes[at + 1] === MINUS;
    const digits = at + (isSigned ? 2 : 1);
    this.hasExponent = ((bytes[at] as number) | 0x20) === 0x65 && (isSigned || this.scale > 0);
    return this.hasExponent && digits < end && end - digits <= 3 && skipDigits(bytes, digits, end) === end;
  }

  get isInteger(): boolean {
    return this.scale === 0 && !this.hasExponent;
  }

  /** Whether the integer that was read last lies within one of `INTEGER_LIMITS`. */
  isWithin(range: readonly [Buffer, Buffer]): boolean {
    const limit = this.#isNegative ? range[1] : range[0];
    if (this.whole !== limit.length) return this.whole < limit.length;
    for (let index = 0; index < limit.length; index++) {
      const difference = (this.#bytes[this.#first + index] as number) - (limit[index] as number);
      if (difference !== 0) return difference < 0;
    }
    return true;
  }
}

const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'\u2019 \u00a0\u202f])\d{3}(?:\2\d{3})*)([.,]\d+)?$/;
const ONE_GROUP = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** A number as the codecs read it: with a point, and with no separators between thousands. */
export function plainNumber(written: string, { mark, certainty }: NumberStyle): string {
  const text = written.trim().replace(/^\u2212/, '-');
  const other = mark === '.' ? ',' : '.';
  const isAmbiguous = certainty === 'doubtful' || (certainty === 'usual' && text.includes(other));
  if (isAmbiguous && ONE_GROUP.test(text)) {
    throw new ValueError('its separator may mark decimals or thousands. Set csv.decimal to "." or ","');
  }
  const [, whole, separator, fraction = ''] = GROUPED.exec(text) ?? [];
  const plain = whole && separator && separator !== mark ? whole.replaceAll(separator, '') + fraction : text;
  if (plain.includes(other) && /^[+-]?[\d.,]+$/.test(plain)) {
    throw new ValueError(`not a number with "${mark}" as its decimal mark. Set csv.decimal if the file has another`);
  }
  return plain.replace(mark, '.');
}

/** Whether the text looks like a number with a decimal or thousands separator. */
export function hasNumberSeparators(text: string): boolean {
  return GROUPED.test(text) || /^-?\d+[.,]\d+$/.test(text);
}
