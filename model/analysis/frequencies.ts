import { sumOf } from '../text/counts';
import type { HistogramBin, Percentiles } from './result';

export interface FrequencyRecord {
  readonly counts: readonly (readonly [size: number, partitions: number])[];
  readonly max: number;
  readonly isRounded: boolean;
}

/**
 * How many partitions have each size. That gives exact percentiles in little memory: sizes that add up to N can take
 * no more than √(2N) different values.
 */
export class Frequencies {
  isRounded = false;
  #counts = new Map<number, number>();
  #max = 0;

  /** With more than `maxSizes` distinct sizes, each is rounded up to three significant digits. */
  constructor(private readonly maxSizes = Number.POSITIVE_INFINITY) {}

  get partitions(): number {
    return sumOf([...this.#counts.values()], (count) => count);
  }

  add(size: number, partitions: number): void {
    this.#max = Math.max(this.#max, size);
    this.#count(size, partitions);
  }

  merge({ counts, max, isRounded }: FrequencyRecord): void {
    this.#max = Math.max(this.#max, max);
    if (isRounded) this.#round();
    for (const [size, partitions] of counts) this.#count(size, partitions);
  }

  toJSON(): FrequencyRecord {
    return { counts: [...this.#counts], max: this.#max, isRounded: this.isRounded };
  }

  /** By nearest rank: the least size that this share of the partitions does not exceed. */
  percentiles(): Percentiles {
    const sizes = Float64Array.from(this.#counts.keys()).sort();
    const percentile = (percent: number): number => {
      // A sample's weights are fractions, whose sum can fall slightly short.
      let wanted = ((this.partitions * percent) / 100) * (1 - 1e-13);
      for (const size of sizes) {
        wanted -= this.#counts.get(size) ?? 0;
        if (wanted <= 0) return Math.min(size, this.#max);
      }
      return this.#max;
    };
    return { p50: percentile(50), p99: percentile(99), max: this.#max };
  }

  /** Every bin from the smallest partition's to the largest's. */
  histogram(): HistogramBin[] {
    const bins = new Map<number, number>();
    for (const [size, partitions] of this.#counts) {
      const power = Math.ceil(Math.log2(Math.max(1, Math.min(size, this.#max))));
      bins.set(power, (bins.get(power) ?? 0) + partitions);
    }
    const first = Math.min(...bins.keys());
    return Array.from({ length: Math.max(...bins.keys()) - first + 1 }, (_, index) => ({
      upTo: 2 ** (first + index),
      partitions: Math.round(bins.get(first + index) ?? 0),
    }));
  }

  #count(size: number, partitions: number): void {
    const unit = this.isRounded ? 10 ** Math.max(0, String(size).length - 3) : 1;
    const counted = Math.ceil(size / unit) * unit;
    this.#counts.set(counted, (this.#counts.get(counted) ?? 0) + partitions);
    if (this.#counts.size > this.maxSizes) this.#round();
  }

  #round(): void {
    if (this.isRounded) return;
    const exact = this.#counts;
    this.isRounded = true;
    this.#counts = new Map();
    for (const [size, partitions] of exact) this.#count(size, partitions);
  }
}
