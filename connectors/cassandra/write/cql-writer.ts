import type { WriteSettings } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import type { RowBlock } from '../../rows/row-block';
import {
  type RowWriter,
  sumOutcomes,
  type WriteOutcome,
  type WriteRules,
  type WriteTracker,
} from '../../rows/row-writer';
import type { Cluster } from '../cluster/cluster';
import { withRetry } from '../cluster/retry';
import { serverClock } from '../cluster/server-clock';
import { DEFAULT_CONSISTENCY } from '../wire/protocol';
import { BatchPlanner, type PlannedBatch } from './batch-planner';
import { BatchSender } from './batch-sender';
import { writeLimits } from './limits';
import { isNonIdempotent } from './non-idempotent';
import { RowStatements } from './row-statements';
import { WriteWindow } from './write-window';

/** A batch takes one slot of the write window for each this many bytes. */
const BYTES_PER_SLOT = 256 << 10;
/** Small batches are sent in groups of this size, which saves both sides most of their system calls. */
const GROUP_BYTES = 64 << 10;
const GROUPS_PER_WINDOW = 3;

interface BatchGroup {
  readonly batches: PlannedBatch[];
  rows: number;
  bytes: number;
  slots: number;
}

/** Records the writes of lists and counters, which are not idempotent over CQL. Other tables do not use it. */
export interface RepeatLog {
  /** Records that this attempt starts to write, and says whether the target may already hold some of the rows. */
  start(): Promise<boolean>;
  /** Called before a write is sent again that may have been applied. */
  noteRepeat(): Promise<unknown>;
}

/** Writes rows as unlogged batches, sent to their replicas, with as many in flight as the write window allows. */
export class CqlWriter implements RowWriter {
  readonly #inFlight = new Set<Promise<void>>();
  readonly #failures: unknown[] = [];

  private constructor(
    private readonly planner: BatchPlanner,
    private readonly sender: BatchSender,
    private readonly window: WriteWindow,
    readonly now: () => number,
  ) {}

  static async open(
    cluster: Cluster,
    rules: WriteRules,
    settings: WriteSettings | undefined,
    repeats: RepeatLog,
    task: Task,
  ): Promise<CqlWriter> {
    const { table } = rules;
    const statements = await withRetry(cluster, task, () =>
      RowStatements.prepare(cluster, table, rules.hasOwnExpiries),
    ).catch((error: unknown) => {
      task.signal.throwIfAborted();
      throw cluster.failure(error);
    });
    const now = await serverClock(cluster);
    const mayRepeat = table.columns.some(isNonIdempotent) && (await repeats.start());
    const consistency = settings?.consistency ?? DEFAULT_CONSISTENCY;
    const { noteRepeat } = repeats;
    return new CqlWriter(
      new BatchPlanner(await cluster.ring(table.keyspace), await writeLimits(cluster), settings),
      new BatchSender({ ...rules, cluster, statements, consistency, mayRepeat, now, noteRepeat }, task),
      WriteWindow.of(cluster),
      now,
    );
  }

  async write(block: RowBlock, rows: Uint32Array, tracker: WriteTracker): Promise<void> {
    for (let first = 0; first < rows.length; ) {
      const group = this.#nextGroup(block, rows, first, tracker.rate());
      const complete = await tracker.begin(block, group.rows);
      await this.window.acquire(group.slots);
      if (this.#failures.length > 0) {
        this.window.release(group.slots);
        throw this.#failures[0];
      }
      const sending: Promise<void> = this.#send(block, group)
        .then((outcome) => complete(outcome, group.bytes))
        .catch((error: unknown) => void this.#failures.push(error))
        .finally(() => {
          this.#inFlight.delete(sending);
          this.window.release(group.slots);
        });
      this.#inFlight.add(sending);
      first += group.rows;
    }
  }

  async flush(): Promise<void> {
    await Promise.all(this.#inFlight);
    if (this.#failures.length > 0) throw this.#failures[0];
  }

  /** Under a rate limit each group is one batch, which keeps the rate even. */
  #nextGroup(block: RowBlock, rows: Uint32Array, first: number, rate: number | undefined): BatchGroup {
    const maxSlots = rate === undefined ? this.window.size / GROUPS_PER_WINDOW : 0;
    const group: BatchGroup = { batches: [], rows: 0, bytes: 0, slots: 0 };
    do {
      const batch = this.planner.next(block, rows, first + group.rows, rate);
      group.batches.push(batch);
      group.rows += batch.rows.length;
      group.bytes += batch.bytes;
      group.slots += Math.ceil(batch.bytes / BYTES_PER_SLOT);
    } while (first + group.rows < rows.length && group.bytes < GROUP_BYTES && group.slots + 1 <= maxSlots);
    return group;
  }

  async #send(block: RowBlock, { batches }: BatchGroup): Promise<WriteOutcome> {
    // One failure must not end the group while its other batches may still be written.
    const results = await Promise.allSettled(
      batches.map((batch) => this.sender.write(block, batch.rows, batch.replicas)),
    );
    return sumOutcomes(
      results.map((result) => {
        if (result.status === 'rejected') throw result.reason;
        return result.value;
      }),
    );
  }
}
