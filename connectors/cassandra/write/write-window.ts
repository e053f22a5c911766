import type { Cluster } from '../cluster/cluster';

const [MIN_SIZE, INITIAL_SIZE, MAX_SIZE] = [2, 8, 512];
/** A latency up to this never shrinks the window, however low the best latency was. */
const HEALTHY_MS = 20;
const TOLERATED_SLOWDOWN = 3;

/**
 * How many writes one worker keeps in flight to a cluster. It grows while they stay quick, shrinks when they queue up
 * on the server, and is halved by a timeout or an overload. So an import finds the rate that the cluster can take.
 */
export class WriteWindow {
  static readonly #ofCluster = new WeakMap<Cluster, WriteWindow>();
  size = INITIAL_SIZE;
  #inFlight = 0;
  readonly #waiting: { readonly slots: number; admit(): void }[] = [];
  #round = { writes: 0, milliseconds: 0, wasFull: false };
  #bestLatency = Number.POSITIVE_INFINITY;
  #lastHalvedAt = Number.NEGATIVE_INFINITY;

  static of(cluster: Cluster): WriteWindow {
    const window = WriteWindow.#ofCluster.get(cluster) ?? new WriteWindow();
    WriteWindow.#ofCluster.set(cluster, window);
    return window;
  }

  /** A large write takes several slots. */
  acquire(slots: number): Promise<void> {
    return new Promise((admit) => {
      this.#waiting.push({ slots, admit });
      this.#admit();
    });
  }

  release(slots: number): void {
    this.#inFlight -= slots;
    this.#admit();
  }

  succeeded(milliseconds: number): void {
    this.#round.writes++;
    this.#round.milliseconds += milliseconds;
    if (this.#round.writes < this.size) return;
    const latency = this.#round.milliseconds / this.#round.writes;
    // The best latency rises slowly, so that one measured on a table with smaller writes stops counting.
    this.#bestLatency = Math.min(latency, this.#bestLatency * 1.002);
    if (latency > Math.max(HEALTHY_MS, this.#bestLatency * TOLERATED_SLOWDOWN))
      this.size = Math.max(MIN_SIZE, this.size * 0.9);
    else if (this.#round.wasFull) this.size = Math.min(MAX_SIZE, this.size + 1);
    this.#round = { writes: 0, milliseconds: 0, wasFull: false };
  }

  /** Writes that were in flight together fail together, and halve the window only once. */
  failed(sentAt: number): void {
    if (sentAt < this.#lastHalvedAt) return;
    this.#lastHalvedAt = performance.now();
    this.size = Math.max(MIN_SIZE, this.size / 2);
  }

  #admit(): void {
    for (let [next] = this.#waiting; next; [next] = this.#waiting) {
      if (this.#inFlight > 0 && this.#inFlight + next.slots > this.size) {
        this.#round.wasFull = true;
        return;
      }
      this.#inFlight += next.slots;
      this.#waiting.shift()?.admit();
    }
  }
}
