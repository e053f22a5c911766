import type { MetricCounter, MetricMeter } from '@temporalio/common';

/** One attempt's share of the worker's metrics. The SDK labels them with the step and the task queue. */
export class StepMetrics {
  readonly #meter: MetricMeter;
  readonly #rows: MetricCounter;
  readonly #bytes: MetricCounter;
  readonly #startedAt = performance.now();

  constructor(meter: MetricMeter) {
    this.#meter = meter;
    this.#rows = meter.createCounter('cassferry_rows', undefined, 'Rows moved, those that a retry repeats included');
    this.#bytes = meter.createCounter('cassferry_bytes', undefined, 'Bytes moved');
  }

  passed(rows: number): void {
    if (rows > 0) this.#rows.add(rows);
  }

  moved(bytes: number): void {
    if (bytes > 0) this.#bytes.add(bytes);
  }

  succeeded(rejected: number): void {
    this.#meter.createCounter('cassferry_rejected_rows', undefined, 'Rows rejected by finished steps').add(rejected);
    this.#meter
      .createHistogram('cassferry_step_milliseconds', 'int', undefined, 'How long finished steps took')
      .record(Math.round(this.elapsedMs));
  }

  retried(errorType: string): void {
    this.#meter
      .createCounter('cassferry_retries', undefined, 'Failed attempts that are tried again')
      .add(1, { errorType });
  }

  get elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }
}
