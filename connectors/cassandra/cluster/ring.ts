import type { Endpoint } from '../../../model/connections/config';
import { MAX_TOKEN, MIN_TOKEN } from '../../../model/hashing/murmur3';

/** The tokens above `start`, up to and including `end`. No partition has MIN_TOKEN, so ranges that start there miss none. */
export interface TokenRange {
  readonly start: bigint;
  readonly end: bigint;
}

interface OwnedRange extends TokenRange {
  readonly replicas: readonly Endpoint[];
}

/** Which local nodes own which tokens of a keyspace. Used only for routing: a stale ring costs an extra hop. */
export class Ring {
  /** In order, and together the whole ring. */
  readonly ranges: readonly OwnedRange[];

  /** Each owner has the tokens after the previous owner's, up to its own. The first also has those after the last. */
  constructor(owners: readonly { readonly token: bigint; readonly replicas: readonly Endpoint[] }[]) {
    const sorted = [...owners].sort((a, b) => (a.token < b.token ? -1 : 1));
    const ends = [...sorted, { token: MAX_TOKEN, replicas: sorted[0]?.replicas ?? [] }];
    this.ranges = ends
      .map(({ token, replicas }, index) => ({ start: ends[index - 1]?.token ?? MIN_TOKEN, end: token, replicas }))
      .filter(({ start, end }) => start < end);
  }

  replicasOf(token: bigint): readonly Endpoint[] {
    let [low, high] = [0, this.ranges.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.ranges[middle]?.end ?? MAX_TOKEN) < token) low = middle + 1;
      else high = middle;
    }
    return this.ranges[low]?.replicas ?? [];
  }
}

/** One of `count` equal ranges that together cover the ring. */
export function evenRange(index: number, count: number): TokenRange {
  const edge = (at: number): bigint =>
    at === count ? MAX_TOKEN : MIN_TOKEN + (2n ** 64n * BigInt(at)) / BigInt(count) - (at === 0 ? 0n : 1n);
  return { start: edge(index), end: edge(index + 1) };
}

/** Cuts a range where its replicas change, so that each request goes to a node that holds all of its rows. */
export function splitByReplicas(ring: Ring, { start, end }: TokenRange): TokenRange[] {
  const crossed = ring.ranges.filter((range) => range.end > start && range.start < end && start < end);
  const ends = crossed
    .filter(({ replicas }, index) => {
      const next = crossed[index + 1]?.replicas;
      return next?.length !== replicas.length || replicas.some((replica) => !next.includes(replica));
    })
    .map((range, index, all) => (index === all.length - 1 ? end : range.end));
  return ends.map((partEnd, index) => ({ start: ends[index - 1] ?? start, end: partEnd }));
}
