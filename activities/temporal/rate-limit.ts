/** Unused time allows a burst of at most this much. */
const BURST_SECONDS = 0.25;

/** Lets rows through in the order of their reservations, at a rate that may change while they wait. Times are milliseconds. */
export class RateLimit {
  #rate: number | undefined;
  #reserved = 0;
  #allowed = 0;
  #time = 0;

  /** Rows per second from now on. Undefined lets everything through. */
  setRate(rate: number | undefined, now: number): void {
    this.#catchUp(now);
    this.#rate = rate;
  }

  /** Returns the position of these rows in the queue. */
  reserve(rows: number, now: number): number {
    this.#catchUp(now);
    this.#reserved += rows;
    return this.#reserved;
  }

  /** How long that position must still wait at the present rate. */
  delay(position: number, now: number): number {
    this.#catchUp(now);
    return this.#rate === undefined ? 0 : Math.max(0, ((position - this.#allowed) / this.#rate) * 1000);
  }

  #catchUp(now: number): void {
    const seconds = (now - this.#time) / 1000;
    this.#time = now;
    this.#allowed =
      this.#rate === undefined
        ? this.#reserved
        : Math.min(this.#allowed + seconds * this.#rate, this.#reserved + BURST_SECONDS * this.#rate);
  }
}
