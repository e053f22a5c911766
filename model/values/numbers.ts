import { ValueError } from '../errors/errors';

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,10}))?$/;
/** Above PostgreSQL's largest numeric. It keeps `1e999999999` from becoming a gigabyte of zeros. */
const MAX_EXPANSION = 200_000;

/** `unscaled` × 10^-`scale`, as Cassandra stores a decimal. */
export interface Decimal {
  readonly unscaled: bigint;
  readonly scale: number;
}

export function isNumber(text: string): boolean {
  return NUMBER.test(text.trim());
}

export function parseDecimal(text: string): Decimal {
  const match = NUMBER.exec(text.trim());
  if (!match) {
    const special = parseSpecial(text) !== undefined;
    throw new ValueError(special ? 'NaN and infinity fit only float, double or text' : 'not a number');
  }
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const scale = fraction.length - Number(exponent);
  if (scale !== (scale | 0)) throw new ValueError('the exponent is out of range');
  return { unscaled: BigInt(`${sign}${whole}${fraction}`), scale };
}

/** Keeps the scale: `1.50` and `1E+40` read back as the same bytes. */
export function formatDecimal({ unscaled, scale }: Decimal): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString();
  const sign = unscaled < 0n ? '-' : '';
  if (scale === 0) return sign + digits;
  if (scale < 0 || scale - digits.length > 20) return `${sign}${digits}E${scale < 0 ? '+' : ''}${-scale}`;
  const padded = digits.padStart(scale + 1, '0');
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

/** The same number with no trailing zeros, so that equal decimals have one form. */
export function reduceDecimal({ unscaled, scale }: Decimal): Decimal {
  if (unscaled === 0n) return { unscaled, scale: 0 };
  const digits = unscaled.toString();
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return { unscaled: BigInt(digits.slice(0, end)), scale: scale - (digits.length - end) };
}

export function compareDecimals(a: Decimal, b: Decimal): number {
  const sign = (value: bigint): number => (value < 0n ? -1 : value > 0n ? 1 : 0);
  if (sign(a.unscaled) !== sign(b.unscaled) || a.unscaled === 0n) return sign(a.unscaled) - sign(b.unscaled);
  const magnitude = ({ unscaled, scale }: Decimal): number => unscaled.toString().length - scale;
  if (magnitude(a) !== magnitude(b)) return (magnitude(a) - magnitude(b)) * sign(a.unscaled);
  const scale = Math.max(a.scale, b.scale);
  return sign(a.unscaled * 10n ** BigInt(scale - a.scale) - b.unscaled * 10n ** BigInt(scale - b.scale));
}

/** Accepts `12`, `12.0` and `1.2e1`, and refuses to round. */
export function parseInteger(text: string): bigint {
  const decimal = parseDecimal(text);
  if (decimal.scale === 0) return decimal.unscaled;
  const { unscaled, scale } = reduceDecimal(decimal);
  if (scale > 0) throw new ValueError('not a whole number');
  if (-scale > MAX_EXPANSION) throw new ValueError('the exponent is out of range');
  return unscaled * 10n ** BigInt(-scale);
}

export function encodeVarint(value: bigint): Buffer {
  const bits = (value < 0n ? -value - 1n : value).toString(2).length + 1;
  const length = Math.ceil(bits / 8);
  return Buffer.from(
    BigInt.asUintN(length * 8, value)
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  );
}

export function decodeVarint(bytes: Buffer): bigint {
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
}

export function encodeDecimal({ unscaled, scale }: Decimal): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), encodeVarint(unscaled)]);
  bytes.writeInt32BE(scale);
  return bytes;
}

export function decodeDecimal(bytes: Buffer): Decimal {
  return { scale: bytes.readInt32BE(), unscaled: decodeVarint(bytes.subarray(4)) };
}

function parseSpecial(text: string): number | undefined {
  const match = /^([+-]?)(nan|inf|infinity)$/i.exec(text.trim());
  if (!match) return undefined;
  return match[2]?.toLowerCase() === 'nan' ? Number.NaN : Number(`${match[1]}Infinity`);
}

export function parseDouble(text: string): number {
  if (NUMBER.test(text.trim())) return inRange(Number(text), text, 'double');
  const special = parseSpecial(text);
  if (special === undefined) throw new ValueError('not a number');
  return special;
}

export function parseFloat32(text: string): number {
  const wide = parseDouble(text);
  const near = Math.fround(wide);
  if (!Number.isFinite(wide) || near === wide) return near;
  // Rounding twice goes wrong where the double lies midway between two floats: then the digits decide.
  const far = wide + (wide - near);
  if (Number.isFinite(far) && Math.fround(far) === far) {
    const side = compareDecimals(parseDecimal(text), parseDecimal(wide.toExponential(100)));
    if (side !== 0) return inRange(side > 0 ? Math.max(near, far) : Math.min(near, far), text, 'float');
  }
  return inRange(near, text, 'float');
}

function inRange(value: number, text: string, type: string): number {
  const vanished = value === 0 && parseDecimal(text).unscaled !== 0n;
  if (vanished || !Number.isFinite(value)) throw new ValueError(`out of range for ${type}`);
  return value;
}

export function formatDouble(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

/** The fewest digits that read back as this float. */
export function formatFloat32(value: number): string {
  if (!Number.isFinite(value) || value === 0) return formatDouble(value);
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value && parseFloat32(String(short)) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}
