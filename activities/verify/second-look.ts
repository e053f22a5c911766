import { setTimeout as sleep } from 'node:timers/promises';
import type { StampedRow } from '../../connectors/cassandra/scan/stamped-reader';
import { RowShape } from '../../connectors/rows/row-shape';
import { mapInParallel } from '../../model/concurrency/parallel';
import type { TableSpec } from '../../model/job/job';
import type { TimedRow } from '../../model/mapping/timed-row';
import type { Task } from '../../model/task/task';
import {
  expectedAt,
  type Finding,
  findingOf,
  isWrittenAnew,
  matches,
  newestWrite,
  type Suspect,
  sameVersion,
} from './findings';
import type { LiveSource } from './live-source';
import type { PointReader } from './point-reader';
import { byPartition, inPortions } from './portions';
import type { CheckPlan } from './records';

const PORTIONS_IN_FLIGHT = 4;
/** What a row is taken to weigh when only its key is known. */
const UNSEEN_ROW_BYTES = 16 << 10;
/** A write reaches the two sides at two moments, so a difference counts only once it has stood still through these. */
const PAUSES_MS = [0, 200, 1000, 2500];
const QUICK_LOOKS = 8;

export interface Sides {
  readonly plan: CheckPlan;
  readonly spec: TableSpec;
  readonly target: PointReader;
  readonly source: LiveSource | undefined;
  now(): number;
}

/** A row as the two sides had it. */
interface Sight {
  readonly source: TimedRow | undefined;
  readonly target: StampedRow | undefined;
}

interface Watch {
  readonly suspect: Suspect;
  finding?: Finding | undefined;
  last?: Sight | undefined;
  /** How many of the pauses in a row both sides have stood still through. */
  stillFor: number;
  /** Nobody has written the row since the export, so one look can close the first two pauses. */
  isQuiet?: boolean;
  isSettled?: boolean;
}

/** Reads suspects again, and gives those that do differ. */
export class SecondLook {
  readonly #shape: RowShape;
  readonly #readTime: bigint;
  /** What the sides held when a finding was made. */
  readonly #sights = new WeakMap<Finding, Sight>();

  constructor(
    private readonly sides: Sides,
    private readonly task: Task,
  ) {
    this.#shape = new RowShape(sides.plan.mapping.columns);
    this.#readTime = BigInt(sides.plan.table.readTime);
  }

  confirm(suspects: readonly Suspect[]): Promise<Finding[]> {
    return this.#watch(suspects.map((suspect) => ({ suspect, stillFor: 0 })));
  }

  /** After a repair. A row that is just as it was found has stood still for long enough already. */
  confirmAgain(findings: readonly Finding[]): Promise<Finding[]> {
    return this.#watch(
      findings.map((finding) => ({ suspect: finding.suspect, last: this.#sights.get(finding), stillFor: 0 })),
    );
  }

  async #watch(watches: Watch[]): Promise<Finding[]> {
    const { source, target } = this.sides;
    let open = byPartition(watches, ({ suspect }) => target.partitionOf(suspect.key)).flat();
    for (const [round, pause] of (source ? PAUSES_MS : [0]).entries()) {
      if (open.length === 0) break;
      await sleep(pause);
      const due = open.filter(({ isQuiet }) => round !== 1 || !isQuiet);
      const portions = inPortions(due, ({ suspect }) => suspect.bytes ?? UNSEEN_ROW_BYTES);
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
        : findingOf(watch.suspect, expectedAt(exported, key, columns, now()), actual, since, plan);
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
    const isReplaced =
      this.sides.spec.isBackfill && sight.target && isWrittenAnew(watch.suspect, sight.target, columns);
    watch.finding =
      isReplaced || matches(sight.source, sight.target, key, plan, now)
        ? undefined
        : findingOf(watch.suspect, expectedAt(sight.source, key, columns, now), sight.target, absentAt, plan);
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
  #isUntouched({ suspect, expected, actual }: Finding): boolean {
    const newest = newestWrite([...(expected?.stamps ?? []), ...(actual?.stamps ?? [])]);
    return (newest ?? 0n) <= this.#readTime && (expected !== undefined || !suspect.exported);
  }

  async #readSource(watches: readonly Watch[], source: LiveSource): Promise<(TimedRow | undefined)[]> {
    const keys = watches.flatMap(({ suspect }) => (suspect.sourceKey ? [suspect.sourceKey] : []));
    const rows = (await source.read(keys)).values();
    return watches.map(({ suspect }) => {
      const row = suspect.sourceKey && rows.next().value;
      return row && this.#belongsAt(suspect, row) ? row : undefined;
    });
  }

  #belongsAt({ key, exported }: Suspect, row: TimedRow): boolean {
    const { plan, spec } = this.sides;
    // A column of the new key may have changed, and taken the row elsewhere.
    const keyNow = key.map((cell, index) => (cell === null ? null : (row.values[index] ?? null)));
    if (!this.#shape.keyOf(keyNow).equals(this.#shape.keyOf(key))) return false;
    const wasLeftOut =
      !exported &&
      plan.table.filter !== undefined &&
      !spec.isBackfill &&
      (newestWrite(row.stamps) ?? 0n) <= this.#readTime;
    return !wasLeftOut;
  }
}

function isUnchanged(last: Sight | undefined, sight: Sight): boolean {
  return last !== undefined && sameVersion(last.source, sight.source) && sameVersion(last.target, sight.target);
}
