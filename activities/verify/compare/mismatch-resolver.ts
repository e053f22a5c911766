import { serverClock } from '../../../connectors/cassandra/cluster/server-clock';
import { RefusedError } from '../../../model/errors/errors';
import { addCounts, type VerifyCounts } from '../../../model/results/results';
import type { Task } from '../../../model/task/task';
import type { VerifyStep } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { refuseStale } from '../../import/plan-import';
import { ensureLease } from '../../records/job-lease';
import type { GroupRecord, VerifyContext } from '../plan/records';
import { bytesIn } from '../recheck/batches';
import { DifferencesFile, type Outcome } from '../recheck/differences';
import { LiveSource, liveTableOf } from '../recheck/live-source';
import type { CandidateMismatch, Mismatch } from '../recheck/mismatch';
import { PointReader } from '../recheck/point-reader';
import { type RecheckContext, Rechecker } from '../recheck/rechecker';
import { logRepairs, outcomeOfRepair } from '../repair/repair-log';
import { Repairer } from '../repair/repairer';

const SUSPECTS_AT_ONCE = 10_000;
const BYTES_AT_ONCE = 32 << 20;
/** A row may need its own values, then its static ones, and each again one microsecond later. */
const TRIES = 3;
/** A target that other jobs fill too can have any number of extra rows. All are counted. */
const HARMLESS_EXTRAS_STORED = 10_000;

/** Takes suspects, and settles each: reads it again, mends it if asked, counts it and stores the difference. */
export class MismatchResolver {
  readonly counts: Partial<VerifyCounts> = {};
  readonly #look: Rechecker;
  readonly #mender: Repairer;
  readonly #differences: DifferencesFile;
  readonly #logs: string[] = [];
  #waiting: CandidateMismatch[] = [];
  #waitingBytes = 0;

  private constructor(
    private readonly context: VerifyContext,
    readonly sides: RecheckContext,
    private readonly task: Task,
  ) {
    this.#look = new Rechecker(sides, task);
    this.#mender = new Repairer(sides, task);
    this.#differences = new DifferencesFile(sides.plan.mapping.columns, task);
  }

  static async open(
    connections: Connections,
    context: VerifyContext,
    { job, table: spec }: VerifyStep,
    task: Task,
  ): Promise<MismatchResolver> {
    const { plan } = context;
    const cluster = await connections.target(job);
    const live = plan.hasLiveSource ? await liveTableOf(connections, job, plan.table) : undefined;
    if (plan.hasLiveSource && !live)
      throw new RefusedError(
        `this worker has no connection ${job.source}, which another has. Give all workers the same connections.`,
      );
    const target = new PointReader(cluster, plan.mapping, plan.mapping.columns, spec.read?.consistency, task);
    const source = live && new LiveSource(live, plan, spec.read?.consistency, task);
    const sides = { plan, spec, target, source, now: await serverClock(cluster) };
    return new MismatchResolver(context, sides, task);
  }

  async add(suspect: CandidateMismatch): Promise<void> {
    this.#waiting.push(suspect);
    this.#waitingBytes += suspect.bytes ?? bytesIn(suspect.key);
    if (this.#waiting.length >= SUSPECTS_AT_ONCE || this.#waitingBytes >= BYTES_AT_ONCE) await this.#settle();
  }

  async finish(unplaced = 0): Promise<GroupRecord> {
    await this.#settle();
    const { folder, records } = this.context;
    const differences = await this.#differences.store(folder, records.newDifferences());
    return { counts: this.counts, differences, unplaced, logs: this.#logs, endedAt: Date.now() };
  }

  async #settle(): Promise<void> {
    const suspects = this.#waiting.splice(0);
    this.#waitingBytes = 0;
    const firstSeen = new Map<CandidateMismatch, Mismatch>();
    const seenAt = BigInt(Date.now()) * 1000n;
    let findings = await this.#look.recheck(suspects);
    for (let tries = 0; findings.length > 0; tries++) {
      const mendable: Mismatch[] = [];
      for (const finding of findings) {
        const { candidate } = finding;
        const isExcused = finding.isNewer && !this.sides.plan.exact;
        // With a live source, "newer" means that the row could not be judged, so it is never touched.
        const isUndecided = finding.isNewer && this.sides.source !== undefined;
        if (!isExcused && !isUndecided && tries < TRIES && this.#mender.shouldRepair(finding)) {
          mendable.push(finding);
          if (tries === 0) firstSeen.set(candidate, finding);
          continue;
        }
        firstSeen.delete(candidate);
        if (isExcused) addCounts(this.counts, { newer: 1 });
        else await this.#record(finding, tries > 0 ? 'kept' : 'found');
      }
      if (tries === 0 && mendable.length > 0) await this.#prepareToMend(mendable);
      await this.#mender.repair(mendable, tries > 0, seenAt);
      findings = await this.#look.recheckAfterRepair(mendable);
    }
    for (const finding of firstSeen.values()) await this.#record(finding, outcomeOfRepair(finding));
  }

  async #prepareToMend(findings: readonly Mismatch[]): Promise<void> {
    const { folder, plan } = this.context;
    if (plan.refusesStale) refuseStale(folder.exportId, plan.table, plan.mapping);
    await ensureLease(folder, this.task);
    this.#logs.push(...(await logRepairs(this.context, findings, this.task)));
  }

  async #record(finding: Mismatch, outcome: Outcome): Promise<void> {
    const stands = outcome === 'found' || outcome === 'kept';
    addCounts<keyof VerifyCounts>(this.counts, {
      ...(stands && { [finding.kind]: 1 }),
      ...(outcome !== 'found' && { [outcome]: 1 }),
    });
    const { extrasFail, repairs } = this.sides.plan;
    // After a repair, a row that is in a log and not listed here is taken to be mended.
    const isHarmless = finding.kind === 'extra' && outcome === 'found' && !extrasFail && !repairs;
    if (!isHarmless || (this.counts.extra ?? 0) <= HARMLESS_EXTRAS_STORED)
      await this.#differences.record(finding, outcome);
  }
}
