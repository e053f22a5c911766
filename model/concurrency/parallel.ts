/** Runs `work` on each item, at most `limit` at once. After a failure it starts no more, waits for the rest, and throws. */
export async function mapInParallel<T, R>(
  items: readonly T[],
  limit: number,
  work: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  const queue = items.entries();
  const failures: unknown[] = [];
  const runQueued = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (failures.length > 0) return;
      try {
        results[index] = await work(item, index);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, runQueued));
  if (failures.length > 0) throw failures[0];
  return results;
}

/** 0, 1, … up to and not including `count`. */
export function indexes(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

/** The same items, with the next one being made while its reader works on the last. */
export async function* readAhead<T>(items: AsyncIterable<T>): AsyncIterable<T> {
  const iterator = items[Symbol.asyncIterator]();
  try {
    for (let next = await iterator.next(); !next.done; ) {
      const prefetched = iterator.next();
      // A failure is thrown when the reader asks for this item, if it ever does.
      prefetched.catch(() => {});
      yield next.value;
      next = await prefetched;
    }
  } finally {
    await iterator.return?.();
  }
}
