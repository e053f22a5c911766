import type { Cluster } from '../cluster/cluster';

const [FEWEST, FIRST, MOST] = [2, 8, 512];
/** Writes that take this long are healthy on any cluster, however quick its best were. */
const HEALTHY_MS = 20;
const TOLERATED_SLOWDOWN = 3;

/**
 * How many writes one worker keeps in flight to a cluster. It grows while they stay quick, shrinks when they queue up
 * on the server, and is halved by a timeout or an overload. So an import finds the rate that the cluster can take.
 */
export class WriteWindow {
  static readonly #ofCluster = new WeakMap<Cluster, WriteWindow>();
  size = FIRST;
  #inFlight = 0;
  readonly #waiting: { readonly weight: number; admit(): void }[] = [];
  #round = { writes: 0, milliseconds: 0, wasFull: false };
  #bestLatency = Number.POSITIVE_INFINITY;
  #lastCut = Number.NEGATIVE_INFINITY;

  static of(cluster: Cluster): WriteWindow {
    const window = WriteWindow.#ofCluster.get(cluster) ?? new WriteWindow();
    WriteWindow.#ofCluster.set(cluster, window);
    return window;
  }

  /** A large write weighs as much as several. */
  acquire(weight: number): Promise<void> {
    return new Promise((admit) => {
      this.#waiting.push({ weight, admit });
      this.#admit();
    });
  }

  release(weight: number): void {
    this.#inFlight -= weight;
    this.#admit();
  }

  succeeded(milliseconds: number): void {
    this.#round.writes++;
    this.#round.milliseconds += milliseconds;
    if (this.#round.writes < this.size) return;
    const latency = this.#round.milliseconds / this.#round.writes;
    // The best latency drifts up, so that one of a table with smaller writes is forgotten.
    this.#bestLatency = Math.min(latency, this.#bestLatency * 1.002);
    if (latency > Math.max(HEALTHY_MS, this.#bestLatency * TOLERATED_SLOWDOWN))
      this.size = Math.max(FEWEST, this.size * 0.9);
    else if (this.#round.wasFull) this.size = Math.min(MOST, this.size + 1);
    this.#round = { writes: 0, milliseconds: 0, wasFull: false };
  }

  /** Writes that were in flight together fail together, and count as one sign. */
  failed(sentAt: number): void {
    if (sentAt < this.#lastCut) return;
    this.#lastCut = performance.now();
    this.size = Math.max(FEWEST, this.size / 2);
  }

  #admit(): void {
    for (let [next] = this.#waiting; next; [next] = this.#waiting) {
      if (this.#inFlight > 0 && this.#inFlight + next.weight > this.size) {
        this.#round.wasFull = true;
        return;
      }
      this.#inFlight += next.weight;
      this.#waiting.shift()?.admit();
    }
  }
}
