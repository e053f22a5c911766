import { mapInParallel } from '../../../model/concurrency/parallel';

/** How many requests one call may have in flight. */
const MAX_IN_FLIGHT = 16;

export function mapBounded<T, R>(items: readonly T[], task: (item: T) => Promise<R>): Promise<R[]> {
  return mapInParallel(items, MAX_IN_FLIGHT, task);
}

/** Runs tasks of the same key one after another. */
export class KeyedQueue {
  readonly #tails = new Map<string, Promise<unknown>>();

  async run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const tail = (this.#tails.get(key) ?? Promise.resolve()).then(task, task);
    this.#tails.set(key, tail);
    try {
      return await tail;
    } finally {
      if (this.#tails.get(key) === tail) this.#tails.delete(key);
    }
  }
}
