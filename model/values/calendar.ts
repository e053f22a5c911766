/** The proleptic Gregorian calendar in plain arithmetic: a JS Date has a narrower range and a time zone. */

export interface CivilDate {
  /** Astronomical: year 0 is 1 BC. */
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

const DAYS_IN_400_YEARS = 146_097;
/** From 0000-03-01 to 1970-01-01. Counting from March puts the leap day last. */
const EPOCH_OFFSET = 719_468;

export function daysSinceEpoch({ year, month, day }: CivilDate): number {
  const y = month <= 2 ? year - 1 : year;
  const daysBeforeYear = y * 365 + Math.floor(y / 4) - Math.floor(y / 100) + Math.floor(y / 400);
  return daysBeforeYear + daysBeforeMonth((month + 9) % 12) + day - 1 - EPOCH_OFFSET;
}

export function civilDate(days: number): CivilDate {
  let year = Math.floor(((days + EPOCH_OFFSET) * 400) / DAYS_IN_400_YEARS) + 1;
  while (daysSinceEpoch({ year, month: 3, day: 1 }) > days) year--;
  const dayOfYear = days - daysSinceEpoch({ year, month: 3, day: 1 });
  const sinceMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((sinceMarch + 2) % 12) + 1;
  return { year: month <= 2 ? year + 1 : year, month, day: dayOfYear - daysBeforeMonth(sinceMarch) + 1 };
}

export function isRealDate(date: CivilDate): boolean {
  const { month, day } = civilDate(daysSinceEpoch(date));
  return month === date.month && day === date.day;
}

function daysBeforeMonth(monthsSinceMarch: number): number {
  return Math.floor((153 * monthsSinceMarch + 2) / 5);
}

/** A point in UTC. Both numbers are whole and far inside what a double holds exactly. */
export interface DateTime {
  readonly days: number;
  readonly nanoseconds: number;
}
