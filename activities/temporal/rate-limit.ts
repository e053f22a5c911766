/** Time that was not used may be made up for, up to this much. */
const BURST_SECONDS = 0.25;

/** Lets rows through in the order of asking, at a rate that may change while they wait. Times are milliseconds. */
export class RateLimit {
  #rate: number | undefined;
  #asked = 0;
  #allowed = 0;
  #time = 0;

  /** Rows a second from now on. Undefined lets everything through. */
  setRate(rate: number | undefined, now: number): void {
    this.#catchUp(now);
    this.#rate = rate;
  }

  /** Joins the queue, and gives the place in it. */
  reserve(rows: number, now: number): number {
    this.#catchUp(now);
    this.#asked += rows;
    return this.#asked;
  }

  /** How long that place must still wait at the present rate. */
  delay(place: number, now: number): number {
    this.#catchUp(now);
    return this.#rate === undefined ? 0 : Math.max(0, ((place - this.#allowed) / this.#rate) * 1000);
  }

  #catchUp(now: number): void {
    const seconds = (now - this.#time) / 1000;
    this.#time = now;
    this.#allowed =
      this.#rate === undefined
        ? this.#asked
        : Math.min(this.#allowed + seconds * this.#rate, this.#asked + BURST_SECONDS * this.#rate);
  }
}
