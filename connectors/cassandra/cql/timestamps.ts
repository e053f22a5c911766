/** Timestamps leave this much room, in microseconds, for the rewrites that must fall between two of them. */
export const TIMESTAMP_GAP = 16n;

let offset = performance.timeOrigin;
let last = 0n;

/** Microseconds since 1970, always later than the last call in this process, even if the wall clock steps back. */
export function nextTimestamp(): bigint {
  // The wall clock has only milliseconds. The monotonic one supplies the rest, and is adjusted if the two drift apart.
  const monotonic = performance.now();
  const wall = Date.now();
  offset = Math.min(Math.max(offset, wall - monotonic), wall + 0.999 - monotonic);
  last = latest([BigInt(Math.floor((offset + monotonic) * 1000)), last + TIMESTAMP_GAP]);
  return last;
}

/** Milliseconds since 1970 that the next timestamp will show at least. */
export function timestampClock(): number {
  return Math.max(Date.now(), Number(last / 1000n));
}

/** For rows that only this process writes. It ignores the wall clock, whose jump would hide all later writes. */
export function steadyTimestamp(): bigint {
  return BigInt(Math.floor((performance.timeOrigin + performance.now()) * 1000));
}

export function latest(timestamps: readonly bigint[]): bigint {
  let found = 0n;
  for (const timestamp of timestamps) if (timestamp > found) found = timestamp;
  return found;
}
