import { randomUUID } from 'node:crypto';
import { changeSchema } from '../../../connectors/cassandra/cluster/change-schema';
import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { deleteFrom, update } from '../../../connectors/cassandra/cql/statements';
import { type CutoverRecord, readCutover } from '../../../dual-write/core/control/cutover-record';
import { type ListedWriter, readWriters } from '../../../dual-write/core/control/writer-list';
import { LogicalTable } from '../../../dual-write/core/logical-table';
import { Journal } from '../../../dual-write/core/mirror/journal';
import { Mirror, type ReplayResult } from '../../../dual-write/core/mirror/mirror';
import { cqlTable, type TableName } from '../../../model/cql/cql-names';
import { neededTables, ownTables, sharedTables } from '../../../model/cutover/control-tables';
import type { CutoverJob } from '../../../model/cutover/job';
import { nextPhase, type Phase, rollbackPhase, writesNew, writesOld } from '../../../model/cutover/phases';
import { RefusedError } from '../../../model/errors/errors';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import { MAX_CHECK_AGE_MS } from '../../../model/workflow/cutover-steps';
import { buildMap } from './build-map';
import { emptyTables } from './empty';
import { type Change, changeSince, type Fingerprint, takeFingerprint } from './fingerprint';
import type { Scanner } from './full-scan';
import { reconcile } from './reconcile';
import { coordinatorLevel, coordinatorSession, mirrorSession, type WriterAccess } from './sessions';
import { setUp, unlock, upgrade } from './set-up';
import { EMPTYING, type WriterStatus, writerStatus } from './writers';

/** The coordinator's side of docs/internals/cutover-protocol.md. Every method may run twice, also at the same time. */
export class CutoverControl {
  readonly #control: CqlSession;
  readonly #table: TableName;

  constructor(
    private readonly cluster: Cluster,
    private readonly job: CutoverJob,
    private readonly access: WriterAccess = {},
  ) {
    this.#control = coordinatorSession(cluster.client);
    this.#table = sharedTables(job.from.keyspace).cutovers;
  }

  /**
   * Locks both tables, creates the new one and the control tables, and stores the definition, or attaches to the same
   * job. The new table's keyspace must exist.
   */
  async setUp(): Promise<CutoverRecord> {
    await setUp(this.cluster, this.#control, this.job);
    return this.record();
  }

  find(): Promise<CutoverRecord | undefined> {
    return readCutover(this.#control, this.job.from.keyspace, this.job.name);
  }

  async record(): Promise<CutoverRecord> {
    const record = await this.find();
    if (!record)
      throw new RefusedError(
        `No cutover named ${this.job.name} has started in ${this.job.from.keyspace}. Start it first.`,
      );
    return record;
  }

  /** Which writers are live, and which behind. A phase that enough have confirmed stays confirmed if they stop. */
  async writers(): Promise<WriterStatus> {
    const record = await this.record();
    const status = await writerStatus(this.#control, record);
    if (!status.unconfirmed) await this.#markConfirmed(record);
    // A workflow that release 0.1.0 began does not call `setUp` again.
    await upgrade(this.cluster, this.#control, record);
    return status;
  }

  /** Writers with a lease, and for an hour those that lost it without closing. Release 0.1.0's are not listed. */
  listedWriters(): Promise<ListedWriter[]> {
    return readWriters(this.#control, this.job.from.keyspace, this.job.name);
  }

  /** Records an operator's confirmation, under `writers: manual`, that every application is in this phase. */
  async confirm(phase: Phase): Promise<void> {
    const record = await this.record();
    if (record.writers !== 'manual')
      this.#refuse('has writers that confirm a phase themselves. Only `writers: manual` takes a confirmation.');
    if (record.phase !== phase) this.#refuse(`is in ${record.phase}, so ${phase} cannot be confirmed.`);
    await this.#markConfirmed(record);
  }

  /** Advances one phase from `step`, the record's step when the caller checked the other gates, at `seenAt`. */
  advance(step: string, seenAt = Number.POSITIVE_INFINITY): Promise<CutoverRecord> {
    return this.#move(step, nextPhase, ({ emptied, readAt }, { unconfirmed }) => {
      if (readAt - seenAt > MAX_CHECK_AGE_MS)
        throw new RefusedError(`The last check of the cutover ${this.job.name} is too old, so it is repeated.`);
      return unconfirmed ?? (emptied ? undefined : 'the new table has not been emptied since the rollback');
    });
  }

  /** Goes one phase back from `step`. After a return to `old-only`, call `empty` once no writer is behind. */
  rollback(step: string): Promise<CutoverRecord> {
    return this.#move(step, rollbackPhase, (_, { behind }) => behind);
  }

  /** Truncates the new table and the control data, if a rollback has made them obsolete. */
  async empty(): Promise<void> {
    const record = await this.record();
    if (record.emptied) return;
    const { live, behind } = await writerStatus(this.#control, record);
    const onlyCoordinators =
      live.some((writer) => writer.behind) && live.every((writer) => !writer.behind || writer.phase === EMPTYING);
    if (behind && !onlyCoordinators) this.#refuse(`cannot empty its new table yet: ${behind}.`);
    await emptyTables(this.#control, record, () => this.record());
  }

  /** Abandons a cutover in `old-only`, which releases its name and tables. The new table stays, empty. */
  async abandon(): Promise<void> {
    const record = await this.find();
    if (record) {
      if (record.phase !== 'old-only') this.#refuse(`is in ${record.phase}. Roll it back to old-only first.`);
      await this.empty();
      const { applied } = await this.#control.compareAndSet(
        deleteFrom(this.#table, { where: { name: this.job.name }, if: { step: record.step } }),
      );
      if (!applied && (await this.find())) this.#refuse('has changed its phase meanwhile.');
    }
    await unlock(this.#control, this.job.name, record?.definition ?? this.job);
    const drop = (table: TableName): string => `DROP TABLE IF EXISTS ${cqlTable(table)}`;
    if (record) await changeSchema(this.cluster, neededTables(record.definition).map(drop));
  }

  /** `overdue` entries are those of dead writers, and those older than a lease. The rest are writes in progress. */
  async pendingJournal(): Promise<{ pending: number; overdue: number }> {
    const record = await this.record();
    const isOverdue = await this.#overdueTest(record);
    const counts = { pending: 0, overdue: 0 };
    for await (const entry of this.#journalOf(record).pending()) {
      counts.pending++;
      if (isOverdue(entry)) counts.overdue++;
    }
    return counts;
  }

  /** Finishes the overdue entries, each at its own timestamp. With `all`, also those in progress. */
  async replayJournal({ all = false } = {}): Promise<ReplayResult> {
    const record = await this.record();
    const nothing = { replayed: 0, failed: 0, failures: [] };
    if (!writesNew(record.phase)) return nothing;
    const chosen = all ? () => true : await this.#overdueTest(record);
    // Connects to the writers' datacenter only if there is an entry to replay.
    for await (const entry of this.#journalOf(record).pending())
      if (chosen(entry)) return (await this.#mirror(record)).replay(record.phase, chosen);
    return nothing;
  }

  /** Adds a token range to the partition map. Run it over the whole ring before the export, and after any repair. */
  async buildMap(range: TokenRange, task?: Task): Promise<{ rows: number }> {
    const record = await this.#whileMirrored();
    return buildMap(await this.#mirror(record), this.#scanner(task), range, () => this.#checkMirrored(record, task));
  }

  /** Replays deletes and statics after the backfill. */
  async reconcile(task?: Task): Promise<void> {
    const record = await this.#whileMirrored();
    await reconcile(await this.#mirror(record), this.#scanner(task), () => this.#checkMirrored(record, task));
  }

  async fingerprint(range: TokenRange, task?: Task): Promise<Fingerprint> {
    return takeFingerprint(this.#scanner(task), (await this.record()).definition.from, range);
  }

  async changeSince(range: TokenRange, before: Fingerprint, task?: Task, level?: Consistency): Promise<Change> {
    return changeSince(this.#scanner(task, level), (await this.record()).definition.from, range, before);
  }

  async #move(
    step: string,
    target: (phase: Phase) => Phase | undefined,
    blocker: (record: CutoverRecord, writers: WriterStatus) => string | undefined,
  ): Promise<CutoverRecord> {
    const isDone = ({ previous, phase }: CutoverRecord): boolean =>
      previous?.step === step && target(previous.phase) === phase;
    const record = await this.record();
    if (record.step === step) {
      const phase =
        target(record.phase) ??
        this.#refuse(`is in ${record.phase}, and cannot go ${target === nextPhase ? 'further' : 'back'}.`);
      const reason = blocker(record, await writerStatus(this.#control, record));
      if (reason && !isDone(await this.record())) this.#refuse(`cannot leave ${record.phase} yet: ${reason}.`);
      const generation = writesNew(phase) ? record.generation : randomUUID();
      const set = { phase, step: randomUUID(), previous_phase: record.phase, previous_step: step, generation };
      await this.#control.compareAndSet(update(this.#table, { set, where: { name: this.job.name }, if: { step } }));
    }
    const after = await this.record();
    if (!isDone(after)) this.#refuse(`has gone to ${after.phase} meanwhile. Check its status, and try again.`);
    return after;
  }

  async #markConfirmed({ step, confirmedAt }: CutoverRecord): Promise<void> {
    if (confirmedAt !== undefined) return;
    const set = { confirmed_step: step };
    await this.#control.compareAndSet(
      update(this.#table, { set, where: { name: this.job.name }, if: { step }, unless: set }),
    );
  }

  async #overdueTest(record: CutoverRecord): Promise<(entry: { writer: string; created: number }) => boolean> {
    const live = new Set((await writerStatus(this.#control, record)).live.map(({ id }) => id));
    return ({ writer, created }) => !live.has(writer) || created < record.readAt - record.leaseMs;
  }

  /** The old table may be copied from only while every write reaches both tables. */
  async #whileMirrored(): Promise<CutoverRecord> {
    const record = await this.record();
    if (!writesOld(record.phase) || !writesNew(record.phase))
      this.#refuse(`is in ${record.phase}, where nothing is copied from the old table.`);
    // A confirmed phase stays confirmed. A writer that resumes in an earlier phase mirrors its late writes itself.
    const unconfirmed =
      record.previous?.phase === 'old-only' && record.confirmedAt === undefined && (await this.writers()).unconfirmed;
    if (unconfirmed) this.#refuse(`cannot copy from the old table yet: ${unconfirmed}.`);
    return record;
  }

  /** It first waits out a pause, and throws after an abort, so that neither lasts until the end of a page. */
  async #checkMirrored({ generation }: CutoverRecord, task: Task | undefined): Promise<void> {
    task?.advance();
    await task?.pace(0);
    const now = await this.record();
    if (now.generation !== generation || !writesOld(now.phase))
      this.#refuse(`has gone to ${now.phase}, which ends the copy.`);
  }

  #scanner(task: Task | undefined, consistency = coordinatorLevel(this.cluster.client)): Scanner {
    return { cluster: this.cluster, consistency, task };
  }

  #journalOf({ definition }: CutoverRecord): Journal {
    return new Journal(this.#control, ownTables(definition).journal, 'coordinator');
  }

  async #mirror(record: CutoverRecord): Promise<Mirror> {
    const session = await mirrorSession(this.cluster.client, record, this.access);
    // From new-only on, a writer's unfinished write may name a column that the new table has gained.
    const table = new LogicalTable(session, record.definition.from);
    await table.refresh(record);
    return new Mirror(session, table.definitionOf(record), 'coordinator');
  }

  #refuse(problem: string): never {
    throw new RefusedError(`The cutover ${this.job.name} ${problem}`);
  }
}
