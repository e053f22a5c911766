import { serverClock } from '../../connectors/cassandra/server-clock';
import { holdLease } from '../../connectors/staging/lease';
import { RefusedError } from '../../model/errors/errors';
import { addCounts, type VerifyCounts } from '../../model/results/results';
import type { Task } from '../../model/task/task';
import type { CheckStep } from '../../model/workflow/verify-steps';
import type { Connections } from '../context/connections';
import { refuseStale } from '../import/plan-import';
import { DifferencesFile, type Outcome } from './differences';
import type { Finding, Suspect } from './findings';
import { LiveSource, liveTableOf } from './live-source';
import { Mender } from './mender';
import { PointReader } from './point-reader';
import { bytesIn } from './portions';
import type { CheckContext, GroupRecord } from './records';
import { logRepairs, outcomeOfRepair } from './repair-log';
import { SecondLook, type Sides } from './second-look';

const SUSPECTS_AT_ONCE = 10_000;
const BYTES_AT_ONCE = 32 << 20;
/** A row may need its own values, then its static ones, and each again one microsecond later. */
const TRIES = 3;
/** A target that other jobs fill too can have any number of extra rows. All are counted. */
const HARMLESS_EXTRAS_STORED = 10_000;

/** Takes suspects, and settles each: reads it again, mends it if asked, counts it and stores the difference. */
export class Settlement {
  readonly counts: Partial<VerifyCounts> = {};
  readonly #look: SecondLook;
  readonly #mender: Mender;
  readonly #differences: DifferencesFile;
  readonly #logs: string[] = [];
  #waiting: Suspect[] = [];
  #waitingBytes = 0;

  private constructor(
    private readonly context: CheckContext,
    readonly sides: Sides,
    private readonly task: Task,
  ) {
    this.#look = new SecondLook(sides, task);
    this.#mender = new Mender(sides, task);
    this.#differences = new DifferencesFile(sides.plan.mapping.columns, task);
  }

  static async open(
    connections: Connections,
    context: CheckContext,
    { job, table: spec }: CheckStep,
    task: Task,
  ): Promise<Settlement> {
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
    return new Settlement(context, sides, task);
  }

  async add(suspect: Suspect): Promise<void> {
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
    const firstSeen = new Map<Suspect, Finding>();
    const seenAt = BigInt(Date.now()) * 1000n;
    let findings = await this.#look.confirm(suspects);
    for (let tries = 0; findings.length > 0; tries++) {
      const mendable: Finding[] = [];
      for (const finding of findings) {
        const { suspect } = finding;
        const isExcused = finding.isNewer && !this.sides.plan.exact;
        // With a live source, "newer" means that the row could not be judged, so it is never touched.
        const isUndecided = finding.isNewer && this.sides.source !== undefined;
        if (!isExcused && !isUndecided && tries < TRIES && this.#mender.mends(finding)) {
          mendable.push(finding);
          if (tries === 0) firstSeen.set(suspect, finding);
          continue;
        }
        firstSeen.delete(suspect);
        if (isExcused) addCounts(this.counts, { newer: 1 });
        else await this.#record(finding, tries > 0 ? 'kept' : 'found');
      }
      if (tries === 0 && mendable.length > 0) await this.#prepareToMend(mendable);
      await this.#mender.mend(mendable, tries > 0, seenAt);
      findings = await this.#look.confirmAgain(mendable);
    }
    for (const finding of firstSeen.values()) await this.#record(finding, outcomeOfRepair(finding));
  }

  async #prepareToMend(findings: readonly Finding[]): Promise<void> {
    const { folder, plan } = this.context;
    if (plan.refusesStale) refuseStale(folder.exportId, plan.table, plan.mapping);
    await holdLease(folder, this.task);
    this.#logs.push(...(await logRepairs(this.context, findings, this.task)));
  }

  async #record(finding: Finding, outcome: Outcome): Promise<void> {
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
