import { serverClock } from '../../../connectors/cassandra/cluster/server-clock';
import { addCounts, type VerifyCounts } from '../../../model/results/results';
import type { Task } from '../../../model/task/task';
import type { VerifyInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { refuseStale } from '../../import/stale-export';
import { ensureLease } from '../../records/job-lease';
import type { GroupRecord, VerifyContext } from '../plan/records';
import { requireLiveTable } from '../plan/source-table';
import { bytesIn } from '../recheck/batches';
import { DifferencesFile, type Outcome } from '../recheck/differences';
import { LiveSource } from '../recheck/live-source';
import type { CandidateMismatch, Mismatch } from '../recheck/mismatch';
import { PointReader } from '../recheck/point-reader';
import { type RecheckContext, Rechecker } from '../recheck/rechecker';
import { logRepairs, outcomeOfRepair } from '../repair/repair-log';
import { Repairer } from '../repair/repairer';

const BATCH_ROWS = 10_000;
const BATCH_BYTES = 32 << 20;
/** A row may need a write for its own values, one for its static values, and a repeat one microsecond later. */
const MAX_REPAIR_ATTEMPTS = 3;
/** A target that other jobs write to can have any number of extra rows. All are counted, and this many stored. */
const MAX_STORED_EXTRAS = 10_000;

/** Rechecks candidate mismatches in batches, repairs them if asked, counts them and stores the differences. */
export class MismatchResolver {
  readonly counts: Partial<VerifyCounts> = {};
  readonly #rechecker: Rechecker;
  readonly #repairer: Repairer;
  readonly #differences: DifferencesFile;
  readonly #logs: string[] = [];
  #waiting: CandidateMismatch[] = [];
  #waitingBytes = 0;

  private constructor(
    readonly context: RecheckContext,
    private readonly task: Task,
  ) {
    this.#rechecker = new Rechecker(context, task);
    this.#repairer = new Repairer(context, task);
    this.#differences = new DifferencesFile(context.plan.mapping.columns, task);
  }

  static async open(
    connections: Connections,
    context: VerifyContext,
    { job, table: spec }: VerifyInput,
    task: Task,
  ): Promise<MismatchResolver> {
    const { plan } = context;
    const cluster = await connections.target(job);
    const live = plan.hasLiveSource ? await requireLiveTable(connections, job, plan.table) : undefined;
    const target = new PointReader(cluster, plan.mapping, plan.mapping.columns, spec.read?.consistency, task);
    const source = live && new LiveSource(live, plan, spec.read?.consistency, task);
    return new MismatchResolver({ ...context, spec, target, source, now: await serverClock(cluster) }, task);
  }

  async add(candidate: CandidateMismatch): Promise<void> {
    this.#waiting.push(candidate);
    this.#waitingBytes += candidate.bytes ?? bytesIn(candidate.key);
    if (this.#waiting.length >= BATCH_ROWS || this.#waitingBytes >= BATCH_BYTES) await this.#resolveBatch();
  }

  async finish(unplaced = 0): Promise<GroupRecord> {
    await this.#resolveBatch();
    const { folder, paths } = this.context;
    const differences = await this.#differences.store(folder, paths.newDifferences());
    return { counts: this.counts, differences, unplaced, logs: this.#logs, endedAt: Date.now() };
  }

  async #resolveBatch(): Promise<void> {
    const candidates = this.#waiting.splice(0);
    this.#waitingBytes = 0;
    const firstSeen = new Map<CandidateMismatch, Mismatch>();
    const seenAt = BigInt(Date.now()) * 1000n;
    let mismatches = await this.#rechecker.recheck(candidates.map((candidate) => ({ candidate })));
    for (let attempts = 0; mismatches.length > 0; attempts++) {
      const repairable: Mismatch[] = [];
      for (const mismatch of mismatches) {
        const { candidate } = mismatch;
        const isAllowed = mismatch.isNewer && !this.context.plan.exact;
        // With a live source, "newer" means that the row kept changing, so it is never repaired.
        const isUndecided = mismatch.isNewer && this.context.source !== undefined;
        if (!isAllowed && !isUndecided && attempts < MAX_REPAIR_ATTEMPTS && this.#repairer.shouldRepair(mismatch)) {
          repairable.push(mismatch);
          if (attempts === 0) firstSeen.set(candidate, mismatch);
          continue;
        }
        firstSeen.delete(candidate);
        if (isAllowed) addCounts(this.counts, { newer: 1 });
        else await this.#record(mismatch, attempts > 0 ? 'kept' : 'found');
      }
      if (attempts === 0 && repairable.length > 0) await this.#beforeRepair(repairable);
      await this.#repairer.repair(repairable, attempts > 0, seenAt);
      mismatches = await this.#rechecker.recheck(repairable);
    }
    for (const mismatch of firstSeen.values()) await this.#record(mismatch, outcomeOfRepair(mismatch));
  }

  async #beforeRepair(mismatches: readonly Mismatch[]): Promise<void> {
    const { folder, plan } = this.context;
    if (plan.refusesStale) refuseStale(folder.exportId, plan.table, plan.mapping);
    await ensureLease(folder, this.task);
    this.#logs.push(...(await logRepairs(this.context, mismatches, this.task)));
  }

  async #record(mismatch: Mismatch, outcome: Outcome): Promise<void> {
    const stillDiffers = outcome === 'found' || outcome === 'kept';
    addCounts<keyof VerifyCounts>(this.counts, {
      ...(stillDiffers && { [mismatch.kind]: 1 }),
      ...(outcome !== 'found' && { [outcome]: 1 }),
    });
    const { extrasFail, repairs } = this.context.plan;
    // After a repair, a row that is in a repair log and not in the differences file counts as repaired.
    const isHarmless = mismatch.kind === 'extra' && outcome === 'found' && !extrasFail && !repairs;
    if (!isHarmless || (this.counts.extra ?? 0) <= MAX_STORED_EXTRAS) await this.#differences.record(mismatch, outcome);
  }
}
