import { setTimeout as sleep } from 'node:timers/promises';
import type { SelectedRow } from '../../../connectors/cassandra/scan/metadata-reader';
import { RowShape } from '../../../connectors/rows/row-shape';
import { mapInParallel } from '../../../model/concurrency/parallel';
import type { TableSpec } from '../../../model/job/job';
import type { RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { Task } from '../../../model/task/task';
import type { VerifyPlan } from '../plan/records';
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

const PORTIONS_IN_FLIGHT = 4;
/** What a row is taken to weigh when only its key is known. */
const UNSEEN_ROW_BYTES = 16 << 10;
/** A write reaches the two sides at two moments, so a difference counts only once it has stood still through these. */
const PAUSES_MS = [0, 200, 1000, 2500];
const QUICK_LOOKS = 8;

export interface RecheckContext {
  readonly plan: VerifyPlan;
  readonly spec: TableSpec;
  readonly target: PointReader;
  readonly source: LiveSource | undefined;
  now(): number;
}

/** A row as the two sides had it. */
interface Sight {
  readonly source: RowWithMetadata | undefined;
  readonly target: SelectedRow | undefined;
}

interface Watch {
  readonly suspect: CandidateMismatch;
  finding?: Mismatch | undefined;
  last?: Sight | undefined;
  /** How many of the pauses in a row both sides have stood still through. */
  stillFor: number;
  /** Nobody has written the row since the export, so one look can close the first two pauses. */
  isQuiet?: boolean;
  isSettled?: boolean;
}

/** Reads suspects again, and gives those that do differ. */
export class Rechecker {
  readonly #shape: RowShape;
  readonly #readTime: bigint;
  /** What the sides held when a finding was made. */
  readonly #sights = new WeakMap<Mismatch, Sight>();

  constructor(
    private readonly sides: RecheckContext,
    private readonly task: Task,
  ) {
    this.#shape = new RowShape(sides.plan.mapping.columns);
    this.#readTime = BigInt(sides.plan.table.readTime);
  }

  recheck(suspects: readonly CandidateMismatch[]): Promise<Mismatch[]> {
    return this.#watch(suspects.map((suspect) => ({ suspect, stillFor: 0 })));
  }

  /** After a repair. A row that is just as it was found has stood still for long enough already. */
  recheckAfterRepair(findings: readonly Mismatch[]): Promise<Mismatch[]> {
    return this.#watch(
      findings.map((finding) => ({ suspect: finding.candidate, last: this.#sights.get(finding), stillFor: 0 })),
    );
  }

  async #watch(watches: Watch[]): Promise<Mismatch[]> {
    const { source, target } = this.sides;
    let open = byPartition(watches, ({ suspect }) => target.partitionOf(suspect.key)).flat();
    for (const [round, pause] of (source ? PAUSES_MS : [0]).entries()) {
      if (open.length === 0) break;
      await sleep(pause);
      const due = open.filter(({ isQuiet }) => round !== 1 || !isQuiet);
      const portions = inBatches(due, ({ suspect }) => suspect.bytes ?? UNSEEN_ROW_BYTES);
      await mapInParallel(portions, PORTIONS_IN_FLIGHT, async (portion) => {
        await this.task.pace(portion.length);
        await (source ? this.#lookAtBoth(portion, source, round) : this.#lookAtTarget(portion));
      });
      open = open.filter(({ finding, isSettled }) => finding && !isSettled);
    }
    // A row that is written all the time never stands still for long enough to be judged.
    return watches.flatMap(({ finding, stillFor }) =>
      finding ? [source && stillFor === 0 ? { ...finding, isNewer: true } : finding] : [],
    );
  }

  async #lookAtTarget(watches: readonly Watch[]): Promise<void> {
    const { plan, target, now } = this.sides;
    const { columns } = plan.mapping;
    const rows = await target.read(watches.map(({ suspect }) => suspect.key));
    for (const [index, watch] of watches.entries()) {
      const [{ key, exported }, actual] = [watch.suspect, rows[index]];
      // Cassandra's cells are older than their export. Other rows all have one time, which may be set far back.
      const since = (plan.table.cassandra ? undefined : exported?.liveness?.writeTime) ?? this.#readTime;
      watch.finding = matches(exported, actual, key, plan, now())
        ? undefined
        : mismatchOf(watch.suspect, expectedAt(exported, key, columns, now()), actual, since, plan);
    }
  }

  /** A row in motion is read from the target between two reads of the source, and is right if it has either. */
  async #lookAtBoth(watches: readonly Watch[], source: LiveSource, round: number): Promise<void> {
    let open = watches;
    for (let look = 0; look < QUICK_LOOKS && open.length > 0; look++) {
      const before = await this.#readSource(open, source);
      const actual = await this.sides.target.read(open.map(({ suspect }) => suspect.key));
      const moving = open.filter((watch, index) => {
        const sight = { source: before[index], target: actual[index] };
        const isStill = isUnchanged(watch.last, sight);
        this.#judge(watch, sight);
        // No pause lies before a further look of the same round.
        if (look === 0) this.#countPause(watch, round, isStill);
        return watch.finding && !isStill && !watch.isQuiet;
      });
      const after = await this.#readSource(moving, source);
      open = moving.filter((watch, index) => {
        if (sameVersion(watch.last?.source, after[index])) return false;
        this.#judge(watch, { source: after[index], target: watch.last?.target });
        return watch.finding;
      });
    }
  }

  #judge(watch: Watch, sight: Sight): void {
    const { key, absentAt } = watch.suspect;
    const { plan } = this.sides;
    const [{ columns }, now] = [plan.mapping, this.sides.now()];
    watch.last = sight;
    // Like a row first written after the scans, it is no longer what was suspected. Such rows would keep a busy
    // table's gate shut for ever.
    const isReplaced = this.sides.spec.isBackfill && sight.target && isRewritten(watch.suspect, sight.target, columns);
    watch.finding =
      isReplaced || matches(sight.source, sight.target, key, plan, now)
        ? undefined
        : mismatchOf(watch.suspect, expectedAt(sight.source, key, columns, now), sight.target, absentAt, plan);
    if (watch.finding) this.#sights.set(watch.finding, sight);
  }

  #countPause(watch: Watch, round: number, isStill: boolean): void {
    const isUntouched = watch.finding !== undefined && this.#isUntouched(watch.finding);
    watch.stillFor = isStill ? watch.stillFor + (watch.isQuiet ? 2 : 1) : 0;
    watch.isQuiet = round === 0 && isUntouched;
    // Only a row that was found before a repair can be still in the first round.
    watch.isSettled = round === 0 ? isStill : isUntouched && watch.stillFor >= 2;
  }

  /** Whether nobody has written the row since the export. One that has left the source shows no time, but was written. */
  #isUntouched({ candidate, expected, actual }: Mismatch): boolean {
    const newest = newestWrite([...(expected?.metadata ?? []), ...(actual?.metadata ?? [])]);
    return (newest ?? 0n) <= this.#readTime && (expected !== undefined || !candidate.exported);
  }

  async #readSource(watches: readonly Watch[], source: LiveSource): Promise<(RowWithMetadata | undefined)[]> {
    const keys = watches.flatMap(({ suspect }) => (suspect.sourceKey ? [suspect.sourceKey] : []));
    const rows = (await source.read(keys)).values();
    return watches.map(({ suspect }) => {
      const row = suspect.sourceKey && rows.next().value;
      return row && this.#belongsAt(suspect, row) ? row : undefined;
    });
  }

  #belongsAt({ key, exported }: CandidateMismatch, row: RowWithMetadata): boolean {
    const { plan, spec } = this.sides;
    // A column of the new key may have changed, and taken the row elsewhere.
    const keyNow = key.map((cell, index) => (cell === null ? null : (row.values[index] ?? null)));
    if (!this.#shape.keyOf(keyNow).equals(this.#shape.keyOf(key))) return false;
    const wasLeftOut =
      !exported &&
      plan.table.filter !== undefined &&
      !spec.isBackfill &&
      (newestWrite(row.metadata) ?? 0n) <= this.#readTime;
    return !wasLeftOut;
  }
}

function isUnchanged(last: Sight | undefined, sight: Sight): boolean {
  return last !== undefined && sameVersion(last.source, sight.source) && sameVersion(last.target, sight.target);
}
