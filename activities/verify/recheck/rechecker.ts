import { setTimeout as sleep } from 'node:timers/promises';
import { RowShape } from '../../../connectors/rows/row-shape';
import { mapInParallel } from '../../../model/concurrency/parallel';
import type { TableSpec } from '../../../model/job/job';
import { metadataList, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { Task } from '../../../model/task/task';
import type { VerifyContext } from '../plan/records';
import { byPartition, inBatches } from './batches';
import type { LiveSource } from './live-source';
import {
  type CandidateMismatch,
  type Mismatch,
  mismatchOf,
  newestWrite,
  ownMetadata,
  type RowPair,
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

  constructor(
    private readonly context: RecheckContext,
    private readonly task: Task,
  ) {
    this.#shape = new RowShape(context.plan.mapping.columns);
    this.#readTime = BigInt(context.plan.table.readTime);
  }

  /** After a repair, pass the mismatches: a row that is unchanged since their `read` needs no more pauses. */
  async recheck(rows: readonly { candidate: CandidateMismatch; read?: RowPair }[]): Promise<Mismatch[]> {
    const states = rows.map(({ candidate, read }): RowState => ({ candidate, last: read, stablePauses: 0 }));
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
    const rows = await target.read(states.map(({ candidate }) => candidate.key));
    for (const [index, state] of states.entries()) {
      const { exported } = state.candidate;
      // Cells from Cassandra are older than their export. Rows from other sources have one write time, which the job
      // may set far in the past.
      const since = (plan.table.cassandra ? undefined : exported?.liveness?.writeTime) ?? this.#readTime;
      state.mismatch = mismatchOf(state.candidate, { source: exported, target: rows[index] }, since, plan, now());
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
    const { plan, spec, now } = this.context;
    state.last = pair;
    state.mismatch = mismatchOf(state.candidate, pair, absentAt, plan, now());
    if (!spec.isBackfill || !pair.target || absentAt === undefined) return;
    // A row that was wholly rewritten after the source search is ignored, like one first written after the scans.
    // Otherwise the verification gate of a busy table would never pass.
    const cells = ownMetadata(pair.target, key, plan.mapping.columns).flatMap(metadataList);
    if (cells.length > 0 && cells.every(({ writeTime }) => writeTime > absentAt)) state.mismatch = undefined;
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
