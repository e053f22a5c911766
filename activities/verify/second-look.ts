import { setTimeout as sleep } from 'node:timers/promises';
import type { TableSpec } from '../../model/job/job';
import { mapInParallel } from '../../model/parallel';
import type { TimedRow } from '../../model/timed-row';
import { RowShape } from '../rows/row-shape';
import type { Task } from '../task';
import { expectedAt, type Finding, findingOf, matches, newestWrite, type Suspect, versionOf } from './findings';
import type { LiveSource } from './live-source';
import type { PointReader } from './point-reader';
import type { CheckPlan } from './records';

export const READS_IN_FLIGHT = 32;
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

interface Watch {
  readonly suspect: Suspect;
  finding?: Finding | undefined;
  version?: string;
  /** How many looks in a row found both sides unchanged. */
  stillFor: number;
}

/** Reads suspects again, and gives those that do differ. */
export class SecondLook {
  readonly #shape: RowShape;
  readonly #readTime: bigint;

  constructor(
    private readonly sides: Sides,
    private readonly task: Task,
  ) {
    this.#shape = new RowShape(sides.plan.mapping.columns);
    this.#readTime = BigInt(sides.plan.table.readTime);
  }

  async confirm(suspects: readonly Suspect[]): Promise<Finding[]> {
    const watches = suspects.map((suspect): Watch => ({ suspect, stillFor: 0 }));
    let open = watches;
    for (const pause of this.sides.source ? PAUSES_MS : [0]) {
      if (open.length === 0) break;
      await sleep(pause);
      await this.task.pace(open.length);
      await mapInParallel(open, READS_IN_FLIGHT, (watch) =>
        this.sides.source ? this.#lookAtBoth(watch) : this.#lookAtTarget(watch),
      );
      open = open.filter((watch) => watch.finding && !this.#hasSettled(watch));
    }
    // A row that is written all the time never stands still for long enough to be judged.
    return watches.flatMap(({ finding, stillFor }) =>
      finding ? [this.sides.source && stillFor === 0 ? { ...finding, isNewer: true } : finding] : [],
    );
  }

  /** Rows that nobody has touched since the export are spared the longest wait. */
  #hasSettled({ finding, stillFor }: Watch): boolean {
    const newest = newestWrite([...(finding?.expected?.stamps ?? []), ...(finding?.actual?.stamps ?? [])]);
    return (
      stillFor >= 2 &&
      (newest ?? 0n) <= this.#readTime &&
      (finding?.expected !== undefined || !finding?.suspect.exported)
    );
  }

  async #lookAtTarget(watch: Watch): Promise<void> {
    const { plan, target, now } = this.sides;
    const { key, exported } = watch.suspect;
    const actual = await target.read(key);
    // Cassandra's cells are older than their export. Other rows all have one time, which may be set far back.
    const since = (plan.table.cassandra ? undefined : exported?.liveness?.writeTime) ?? this.#readTime;
    const { columns } = plan.mapping;
    if (!matches(exported, actual, key, columns, now()))
      watch.finding = findingOf(watch.suspect, expectedAt(exported, key, columns, now()), actual, since);
  }

  /** The target is read between two reads of the source, and is right if it has either. */
  async #lookAtBoth(watch: Watch): Promise<void> {
    const { plan, target, now } = this.sides;
    const { suspect } = watch;
    const { columns } = plan.mapping;
    for (let look = 0; look < QUICK_LOOKS; look++) {
      const before = await this.#readSource(suspect);
      const actual = await target.read(suspect.key);
      const isRight = (row: TimedRow | undefined): boolean => matches(row, actual, suspect.key, columns, now());
      const after = isRight(before) ? before : await this.#readSource(suspect);
      if (isRight(after)) {
        watch.finding = undefined;
        return;
      }
      const version = `${versionOf(after)} ${versionOf(actual)}`;
      watch.stillFor = version === watch.version ? watch.stillFor + 1 : 0;
      watch.version = version;
      watch.finding = findingOf(suspect, expectedAt(after, suspect.key, columns, now()), actual, suspect.absentAt);
      if (versionOf(before) === versionOf(after)) return;
    }
  }

  async #readSource({ key, sourceKey, exported }: Suspect): Promise<TimedRow | undefined> {
    const { plan, spec, source } = this.sides;
    const row = sourceKey && (await source?.read(sourceKey));
    if (!row) return undefined;
    // A column of the new key may have changed, and taken the row elsewhere.
    const keyNow = key.map((cell, index) => (cell === null ? null : (row.values[index] ?? null)));
    if (!this.#shape.keyOf(keyNow).equals(this.#shape.keyOf(key))) return undefined;
    const wasLeftOut =
      !exported &&
      plan.table.filter !== undefined &&
      !spec.isBackfill &&
      (newestWrite(row.stamps) ?? 0n) <= this.#readTime;
    return wasLeftOut ? undefined : row;
  }
}
