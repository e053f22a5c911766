import { setTimeout as sleep } from 'node:timers/promises';
import type { SelectedRow } from '../../../connectors/cassandra/scan/metadata-reader';
import { RowShape } from '../../../connectors/rows/row-shape';
import { mapInParallel } from '../../../model/concurrency/parallel';
import type { TableSpec } from '../../../model/job/job';
import type { RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { Task } from '../../../model/task/task';
import type { VerifyContext } from '../plan/records';
import { byPartition, inBatches } from './batches';
import type { LiveSource } from './live-source';
import {
  type CandidateMismatch,
  expectedAt,
  isRewritten,
  type Mismatch,
  matches,
  mismatchOf,
  newestWrite,
  sameVersion,
} from './mismatch';
import type { PointReader } from './point-reader';

const BATCHES_IN_FLIGHT = 4;
/** The assumed size of a row of which only the key is known. */
const ASSUMED_ROW_BYTES = 16 << 10;
/** A write reaches the source and the target at different times, so a row is read again after each of these pauses. */
const PAUSES_MS = [0, 200, 1000, 2500];
const READS_PER_ROUND = 8;

export interface RecheckContext extends VerifyContext {
  readonly spec: TableSpec;
  readonly target: PointReader;
  readonly source: LiveSource | undefined;
  now(): number;
}

/** One read of a row from both sides. */
interface RowPair {
  readonly source: RowWithMetadata | undefined;
  readonly target: SelectedRow | undefined;
}

interface RowState {
  readonly candidate: CandidateMismatch;
  mismatch?: Mismatch | undefined;
  last?: RowPair | undefined;
  /** For how many consecutive pauses the row has been unchanged on both sides. */
  stablePauses: number;
  /** The row has not been written since the export, so one read after the second pause counts for both. */
  isIdle?: boolean;
  isDone?: boolean;
}

/** Reads candidate mismatches again, and returns those that still differ. */
export class Rechecker {
  readonly #shape: RowShape;
  readonly #readTime: bigint;
  /** The read that each mismatch is based on. */
  readonly #reads = new WeakMap<Mismatch, RowPair>();

  constructor(
    private readonly context: RecheckContext,
    private readonly task: Task,
  ) {
    this.#shape = new RowShape(context.plan.mapping.columns);
    this.#readTime = BigInt(context.plan.table.readTime);
  }

  recheck(candidates: readonly CandidateMismatch[]): Promise<Mismatch[]> {
    return this.#run(candidates.map((candidate) => ({ candidate, stablePauses: 0 })));
  }

  /** A row that is unchanged since the recheck before its repair needs no more pauses. */
  recheckAfterRepair(mismatches: readonly Mismatch[]): Promise<Mismatch[]> {
    const states = mismatches.map((one) => ({ candidate: one.candidate, last: this.#reads.get(one), stablePauses: 0 }));
    return this.#run(states);
  }

  async #run(states: RowState[]): Promise<Mismatch[]> {
    const { source, target } = this.context;
    let pending = byPartition(states, ({ candidate }) => target.partitionOf(candidate.key)).flat();
    for (const [round, pause] of (source ? PAUSES_MS : [0]).entries()) {
      if (pending.length === 0) break;
      await sleep(pause);
      const due = pending.filter(({ isIdle }) => round !== 1 || !isIdle);
      const batches = inBatches(due, ({ candidate }) => candidate.bytes ?? ASSUMED_ROW_BYTES);
      await mapInParallel(batches, BATCHES_IN_FLIGHT, async (batch) => {
        await this.task.pace(batch.length);
        await (source ? this.#readBoth(batch, source, round) : this.#readTarget(batch));
      });
      pending = pending.filter(({ mismatch, isDone }) => mismatch && !isDone);
    }
    // A row that changed during the last pause cannot be compared, and counts as newer.
    return states.flatMap(({ mismatch, stablePauses }) =>
      mismatch ? [source && stablePauses === 0 ? { ...mismatch, isNewer: true } : mismatch] : [],
    );
  }

  async #readTarget(states: readonly RowState[]): Promise<void> {
    const { plan, target, now } = this.context;
    const { columns } = plan.mapping;
    const rows = await target.read(states.map(({ candidate }) => candidate.key));
    for (const [index, state] of states.entries()) {
      const [{ key, exported }, actual] = [state.candidate, rows[index]];
      // Cells from Cassandra are older than their export. Rows from other sources have one write time, which the job
      // may set far in the past.
      const since = (plan.table.cassandra ? undefined : exported?.liveness?.writeTime) ?? this.#readTime;
      state.mismatch = matches(exported, actual, key, plan, now())
        ? undefined
        : mismatchOf(state.candidate, expectedAt(exported, key, columns, now()), actual, since, plan);
    }
  }

  /** The target is read between two reads of the source, and a changing row matches if it equals either. */
  async #readBoth(states: readonly RowState[], source: LiveSource, round: number): Promise<void> {
    let pending = states;
    for (let read = 0; read < READS_PER_ROUND && pending.length > 0; read++) {
      const before = await this.#readSource(pending, source);
      const actual = await this.context.target.read(pending.map(({ candidate }) => candidate.key));
      const changing = pending.filter((state, index) => {
        const pair = { source: before[index], target: actual[index] };
        const isStable = isUnchanged(state.last, pair);
        this.#compare(state, pair);
        // Only the first read of a round follows a pause.
        if (read === 0) this.#countPause(state, round, isStable);
        return state.mismatch && !isStable && !state.isIdle;
      });
      const after = await this.#readSource(changing, source);
      pending = changing.filter((state, index) => {
        if (sameVersion(state.last?.source, after[index])) return false;
        this.#compare(state, { source: after[index], target: state.last?.target });
        return state.mismatch;
      });
    }
  }

  #compare(state: RowState, pair: RowPair): void {
    const { key, absentAt } = state.candidate;
    const { plan } = this.context;
    const [{ columns }, now] = [plan.mapping, this.context.now()];
    state.last = pair;
    // A row that was rewritten after the source search is ignored, like one first written after the scans. Otherwise
    // the verification gate of a busy table would never pass.
    const isReplaced =
      this.context.spec.isBackfill && pair.target && isRewritten(state.candidate, pair.target, columns);
    state.mismatch =
      isReplaced || matches(pair.source, pair.target, key, plan, now)
        ? undefined
        : mismatchOf(state.candidate, expectedAt(pair.source, key, columns, now), pair.target, absentAt, plan);
    if (state.mismatch) this.#reads.set(state.mismatch, pair);
  }

  #countPause(state: RowState, round: number, isStable: boolean): void {
    const isUntouched = state.mismatch !== undefined && this.#isUntouched(state.mismatch);
    state.stablePauses = isStable ? state.stablePauses + (state.isIdle ? 2 : 1) : 0;
    state.isIdle = round === 0 && isUntouched;
    // In the first round, only a row that was already read before a repair can be unchanged.
    state.isDone = round === 0 ? isStable : isUntouched && state.stablePauses >= 2;
  }

  /**
   * Whether the row has not been written since the export. An exported row that is no longer in the source has no write
   * time, but was deleted since.
   */
  #isUntouched({ candidate, expected, actual }: Mismatch): boolean {
    const newest = newestWrite([...(expected?.metadata ?? []), ...(actual?.metadata ?? [])]);
    return (newest ?? 0n) <= this.#readTime && (expected !== undefined || !candidate.exported);
  }

  async #readSource(states: readonly RowState[], source: LiveSource): Promise<(RowWithMetadata | undefined)[]> {
    const keys = states.flatMap(({ candidate }) => (candidate.sourceKey ? [candidate.sourceKey] : []));
    const rows = (await source.read(keys)).values();
    return states.map(({ candidate }) => {
      const row = candidate.sourceKey && rows.next().value;
      return row && this.#isExpectedAt(candidate, row) ? row : undefined;
    });
  }

  #isExpectedAt({ key, exported }: CandidateMismatch, row: RowWithMetadata): boolean {
    const { plan, spec } = this.context;
    // A column of the new primary key may have changed, which moves the row to another key.
    const keyNow = key.map((cell, index) => (cell === null ? null : (row.values[index] ?? null)));
    if (!this.#shape.keyOf(keyNow).equals(this.#shape.keyOf(key))) return false;
    const wasFilteredOut =
      !exported &&
      plan.table.filter !== undefined &&
      !spec.isBackfill &&
      (newestWrite(row.metadata) ?? 0n) <= this.#readTime;
    return !wasFilteredOut;
  }
}

function isUnchanged(last: RowPair | undefined, pair: RowPair): boolean {
  return last !== undefined && sameVersion(last.source, pair.source) && sameVersion(last.target, pair.target);
}
