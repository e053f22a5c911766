import type { MetricMeter, MetricTags } from '@temporalio/common';

/** One attempt's contribution to the worker's metrics. The SDK labels them with the step and the task queue. */
export class StepMetrics {
  readonly #startedAt = performance.now();
  /** Moved since the last `flush`. Steps report every batch, which is too often to call into the SDK. */
  rows = 0;
  bytes = 0;

  constructor(private readonly meter: MetricMeter) {}

  flush(): void {
    if (this.rows > 0) this.#count('rows', 'Rows moved, those that a retry repeats included', this.rows);
    if (this.bytes > 0) this.#count('bytes', 'Bytes moved', this.bytes);
    this.rows = this.bytes = 0;
  }

  succeeded(rejected: number): void {
    this.#count('rejected_rows', 'Rows rejected by finished steps', rejected);
    this.meter
      .createHistogram('cassferry_step_milliseconds', 'int', undefined, 'How long finished steps took')
      .record(Math.round(this.elapsedMs));
  }

  retried(errorType: string): void {
    this.#count('retries', 'Failed attempts that are tried again', 1, { errorType });
  }

  get elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }

  #count(name: string, description: string, amount: number, tags?: MetricTags): void {
    this.meter.createCounter(`cassferry_${name}`, undefined, description).add(amount, tags);
  }
}
