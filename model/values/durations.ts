import { ValueError } from '../errors/errors';

/** Months, days and nanoseconds: the three parts of a CQL duration, which do not convert into each other. */
type Parts = [bigint, bigint, bigint];

const SECOND = 1_000_000_000n;
const UNITS: Readonly<Record<string, readonly [part: 0 | 1 | 2, size: bigint]>> = {
  y: [0, 12n],
  mo: [0, 1n],
  w: [1, 7n],
  d: [1, 1n],
  h: [2, 3600n * SECOND],
  m: [2, 60n * SECOND],
  s: [2, SECOND],
  ms: [2, 1_000_000n],
  us: [2, 1000n],
  µs: [2, 1000n],
  ns: [2, 1n],
};
const ISO =
  /^(-?)P(?=.)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)W)?(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?)(\d+)(?:\.(\d{1,9}))?S)?)?$/i;
const CQL = /^-?(?:\d+(?:y|mo|w|d|h|ms|m|s|us|µs|ns))+$/i;
/** With a space after it. pandas writes the same. */
const POSTGRES =
  /^(?:([+-]?\d+) years? )?(?:([+-]?\d+) mons? )?(?:([+-]?\d+) days? )?(?:([+-]?)(\d+):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))? )?$/;

/** Reads ISO 8601 (`P1M2DT3.5S`, where each number may have a sign), CQL (`-1mo2d3ns`) and `1 mon 2 days 03:04:05`. */
export function encodeDuration(text: string): Buffer {
  const parts = parse(text.trim());
  if (parts.some((part) => part < 0n) && parts.some((part) => part > 0n)) {
    throw new ValueError("a duration's months, days and time must share one sign; give the column the type text");
  }
  if (parts.some((part, index) => BigInt.asIntN(index === 2 ? 64 : 32, part) !== part)) {
    throw new ValueError('out of range for duration; give the column the type text');
  }
  return Buffer.concat(parts.map((part) => encodeUnsignedVint((part << 1n) ^ (part >> 63n))));
}

function parse(text: string): Parts {
  const parts: Parts = [0n, 0n, 0n];
  const add = (count: string | undefined, unit: string): void => {
    const [part, size] = UNITS[unit] ?? [0, 0n];
    parts[part] += BigInt(count ?? 0) * size;
  };
  const iso = ISO.exec(text);
  if (iso) {
    for (const [index, unit] of ['y', 'mo', 'w', 'd', 'h', 'm'].entries()) add(iso[index + 2], unit);
    if (iso[9]) add(`${iso[8]}${iso[9]}${(iso[10] ?? '').padEnd(9, '0')}`, 'ns');
  } else if (CQL.test(text)) {
    for (const [, count, unit = ''] of text.toLowerCase().matchAll(/(\d+)(\D+)/g)) add(count, unit);
  } else {
    const words = POSTGRES.exec(`${text} `);
    if (!words) throw new ValueError('not a duration like P1M2DT3H or 1mo2d3h');
    const [, years, months, days, sign, hours, minutes, seconds, fraction = ''] = words;
    for (const [unit, count] of Object.entries({ y: years, mo: months, d: days })) add(count, unit);
    const clock = { h: hours, m: minutes, s: seconds, ns: fraction.padEnd(9, '0') };
    if (hours) for (const [unit, count] of Object.entries(clock)) add(`${sign}${count}`, unit);
    return parts;
  }
  return text.startsWith('-') ? [-parts[0], -parts[1], -parts[2]] : parts;
}

/** ISO 8601 with a sign on each number, as PostgreSQL writes it. */
export function decodeDuration(bytes: Buffer): string {
  let at = 0;
  const next = (): bigint => {
    const { value, end } = decodeUnsignedVint(bytes, at);
    at = end;
    return (value >> 1n) ^ -(value & 1n);
  };
  const [months, days, nanoseconds] = [next(), next(), next()];
  const unit = (count: bigint, letter: string): string => (count === 0n ? '' : `${count}${letter}`);
  const rest = nanoseconds % (60n * SECOND);
  const digits = (rest < 0n ? -rest : rest).toString().padStart(10, '0');
  const seconds = `${rest < 0n ? '-' : ''}${digits.slice(0, -9)}${`.${digits.slice(-9)}`.replace(/\.?0*$/, '')}S`;
  const time =
    unit(nanoseconds / (3600n * SECOND), 'H') +
    unit((nanoseconds / (60n * SECOND)) % 60n, 'M') +
    (rest === 0n ? '' : seconds);
  const text = unit(months / 12n, 'Y') + unit(months % 12n, 'M') + unit(days, 'D') + (time && `T${time}`);
  return `P${text || 'T0S'}`;
}

/** Cassandra's variable-length integer: the first byte's leading ones count the bytes that follow. */
export function encodeUnsignedVint(value: bigint): Buffer {
  const extra = Math.min(8, Math.floor((value.toString(2).length - 1) / 7));
  const bytes = Buffer.from(value.toString(16).padStart((extra + 1) * 2, '0'), 'hex');
  bytes.writeUInt8((bytes.readUInt8() | (0xff00 >> extra)) & 0xff);
  return bytes;
}

export function decodeUnsignedVint(bytes: Buffer, start: number): { value: bigint; end: number } {
  const first = bytes.readUInt8(start);
  const extra = Math.clz32(~(first << 24));
  let value = BigInt(first & (0xff >> extra));
  for (let index = 1; index <= extra; index++) value = (value << 8n) | BigInt(bytes.readUInt8(start + index));
  return { value, end: start + 1 + extra };
}
