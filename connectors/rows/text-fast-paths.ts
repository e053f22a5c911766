/** Encodes the usual text of common types directly from bytes. Each returns false if the general codec is needed. */
import type { ByteWriter } from '../../model/values/byte-writer';

export type FastPath = (text: Uint8Array, start: number, end: number, out: ByteWriter) => boolean;

const [MINUS, POINT, ZERO] = [0x2d, 0x2e, 0x30];
const HEX_VALUES = Int8Array.from({ length: 256 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);

export const uuidFastPath: FastPath = (text, start, end, out) => {
  if (end - start !== 36) return false;
  const at = out.reserve(20);
  out.bytes.writeInt32BE(16, at);
  for (let index = 0, from = start; index < 16; index++, from += 2) {
    const followsDash = index === 4 || index === 6 || index === 8 || index === 10;
    const hasValidDash = !followsDash || text[from++] === MINUS;
    const value =
      ((HEX_VALUES[text[from] as number] as number) << 4) | (HEX_VALUES[text[from + 1] as number] as number);
    if (value < 0 || !hasValidDash) {
      out.length = at;
      return false;
    }
    out.bytes[at + 4 + index] = value;
  }
  return true;
};

/** Up to 14 digits, which a double holds exactly and 6 bytes can take. */
export const decimalFastPath: FastPath = (text, start, end, out) => {
  const first = text[start] === MINUS ? start + 1 : start;
  if (end - first > 14 || end === first) return false;
  let unscaled = 0;
  let scale = 0;
  for (let at = first; at < end; at++) {
    const digit = (text[at] as number) - ZERO;
    if (digit >= 0 && digit <= 9) unscaled = unscaled * 10 + digit;
    else if (text[at] === POINT && scale === 0 && at < end - 1) scale = end - at - 1;
    else return false;
  }
  if (first > start) unscaled = 0 - unscaled;
  let size = 1;
  for (let limit = 128; unscaled >= limit || unscaled < -limit; limit *= 256) size++;
  const at = out
    .int(4 + size)
    .int(scale)
    .reserve(size);
  out.bytes.writeIntBE(unscaled, at, size);
  return true;
};
