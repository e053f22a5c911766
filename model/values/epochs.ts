/** Times that are written as a count since 1970. */

import { ValueError } from '../errors/errors';
import type { DateTime } from './calendar';
import { isNumber, parseDecimal, reduceDecimal } from './numbers';

export const EPOCH_UNITS = ['days', 'seconds', 'milliseconds', 'microseconds', 'nanoseconds'] as const;
export type EpochUnit = (typeof EPOCH_UNITS)[number];

const DAY = 86_400_000_000_000n;
const NANOSECONDS: Readonly<Record<EpochUnit, bigint>> = {
  days: DAY,
  seconds: 1_000_000_000n,
  milliseconds: 1_000_000n,
  microseconds: 1000n,
  nanoseconds: 1n,
};

/** Undefined where the text is no number. */
export function dateTimeOfEpoch(text: string, unit: EpochUnit): DateTime | undefined {
  if (!isNumber(text)) return undefined;
  const count = nanosecondsIn(text, unit);
  const withinDay = ((count % DAY) + DAY) % DAY;
  const days = Number((count - withinDay) / DAY);
  if (Math.abs(days) > 2 ** 37) throw outOfRange(unit);
  return { days, nanoseconds: Number(withinDay) };
}

export function nanosecondsIn(text: string, unit: EpochUnit): bigint {
  const decimal = parseDecimal(text);
  const { unscaled, scale } = reduceDecimal({ ...decimal, unscaled: decimal.unscaled * NANOSECONDS[unit] });
  if (scale > 0) throw new ValueError('is finer than a nanosecond');
  if (scale < -30) throw outOfRange(unit);
  return unscaled * 10n ** BigInt(-scale);
}

function outOfRange(unit: EpochUnit): ValueError {
  return new ValueError(`out of range as ${unit} since 1970. Check epochUnit`);
}

/** The unit in which a count of this many digits is closest to the present. */
export function likelyEpochUnit(digits: number): EpochUnit {
  if (digits <= 5) return 'days';
  if (digits <= 11) return 'seconds';
  return digits <= 14 ? 'milliseconds' : digits <= 17 ? 'microseconds' : 'nanoseconds';
}

/** The digits after the second that it takes to hold counts with `scale` digits after their point: 3, 6 or 9. */
export function epochDigits(unit: EpochUnit, scale: number): number {
  const digits = Math.max(3 * (EPOCH_UNITS.indexOf(unit) - 1), -2) + scale;
  return Math.min(Math.max(Math.ceil(digits / 3) * 3, 3), 9);
}
