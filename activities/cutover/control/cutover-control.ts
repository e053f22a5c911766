import { randomUUID } from 'node:crypto';
import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { deleteFrom, update } from '../../../connectors/cassandra/cql/statements';
import type { DriverSession } from '../../../connectors/cassandra/driver/driver-session';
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
import { buildMap, type MapProgress } from './build-map';
import { emptyTables } from './empty';
import { changeSince, type Fingerprint, type ScannedTable, takeFingerprint } from './fingerprint';
import { type FullScan, fullScan } from './full-scan';
import { reconcile } from './reconcile';
import { coordinatorLevel, coordinatorSession, mirrorSession, type WriterAccess } from './sessions';
import { setUp, unlock, upgrade } from './set-up';
import { EMPTYING, type WriterStatus, writerStatus } from './writers';

/** Called after each page. It may heartbeat, and may throw to stop the work. */
type OnPage<T> = (progress: T) => void | Promise<void>;

/** The coordinator's side of docs/internals/cutover-protocol.md. Every method may run twice, also at the same time. */
export class CutoverControl {
  readonly #cluster: Cluster;
  readonly #access: WriterAccess;
  readonly #control: DriverSession;
  readonly #name: string;
  readonly #keyspace: string;

  constructor(cluster: Cluster, { name, from }: Pick<CutoverJob, 'name' | 'from'>, access: WriterAccess = {}) {
    this.#cluster = cluster;
    this.#access = access;
    this.#control = coordinatorSession(cluster.client);
    this.#name = name;
    this.#keyspace = from.keyspace;
  }

  /**
   * Locks both tables, creates the new one and the control tables, and stores the definition, or attaches to the same
   * job. The new table's keyspace must exist.
   */
  async setUp(job: CutoverJob): Promise<CutoverRecord> {
    await setUp(this.#cluster, this.#control, job);
    return this.record();
  }

  find(): Promise<CutoverRecord | undefined> {
    return readCutover(this.#control, this.#keyspace, this.#name);
  }

  async record(): Promise<CutoverRecord> {
    const record = await this.find();
    if (!record)
      throw new RefusedError(`No cutover named ${this.#name} has started in ${this.#keyspace}. Start it first.`);
    return record;
  }

  /**
   * Which writers are live, and which are behind. Once enough have confirmed a phase, it stays confirmed even if they
   * stop.
   */
  async writers(): Promise<WriterStatus> {
    const record = await this.record();
    const status = await writerStatus(this.#control, record);
    if (!status.unconfirmed) await this.#markConfirmed(record);
    // A workflow that release 0.1.0 began does not call `setUp` again.
    await upgrade(this.#control, record);
    return status;
  }

  /** Writers with a lease, and for an hour those that lost it without closing. Release 0.1.0's are not listed. */
  listedWriters(): Promise<ListedWriter[]> {
    return readWriters(this.#control, this.#keyspace, this.#name);
  }

  /** Records an operator's confirmation, under `writers: manual`, that every application is in this phase. */
  async confirm(phase: Phase): Promise<void> {
    const record = await this.record();
    if (record.writers !== 'manual')
      this.#refuse('has writers that confirm a phase themselves. Only `writers: manual` takes a confirmation.');
    if (record.phase !== phase) this.#refuse(`is in ${record.phase}, so ${phase} cannot be confirmed.`);
    await this.#markConfirmed(record);
  }

  /** Advances one phase from `step`, the record's step as the caller read it. The caller checks the other gates. */
  advance(step: string): Promise<CutoverRecord> {
    return this.#move(
      step,
      nextPhase,
      ({ emptied }, { unconfirmed }) =>
        unconfirmed ?? (emptied ? undefined : 'the new table has not been emptied since the rollback'),
    );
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
  async abandon(job: CutoverJob): Promise<void> {
    const record = await this.find();
    if (record) {
      if (record.phase !== 'old-only') this.#refuse(`is in ${record.phase}. Roll it back to old-only first.`);
      await this.empty();
      const { applied } = await this.#control.compareAndSet(
        deleteFrom(this.#table, { where: { name: this.#name }, if: { step: record.step } }),
      );
      if (!applied && (await this.find())) this.#refuse('has changed its phase meanwhile.');
    }
    await unlock(this.#control, this.#name, record?.definition ?? job);
    for (const table of record ? neededTables(record.definition) : [])
      await this.#control.changeSchema(`DROP TABLE IF EXISTS ${cqlTable(table)}`);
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

  /**
   * Adds a token range of the old table to the partition map. Run it over the whole ring before the export, and after
   * any repair.
   */
  async buildMap(range: TokenRange, onPage?: OnPage<MapProgress>, task?: Task): Promise<MapProgress> {
    const record = await this.#whileMirrored();
    return buildMap(await this.#mirror(record), this.#scan(task), range, this.#guarded(record, onPage));
  }

  /** Replays deletes and statics after the backfill. */
  async reconcile(task?: Task): Promise<void> {
    const record = await this.#whileMirrored();
    const checkpoint = this.#guarded<void>(record, () => task?.pace(0));
    await reconcile(await this.#mirror(record), this.#scan(task), checkpoint);
  }

  async fingerprint(range: TokenRange, onPage?: OnPage<number>, task?: Task): Promise<Fingerprint> {
    return takeFingerprint(await this.#oldTable(this.#scan(task), onPage), range);
  }

  async changeSince(
    range: TokenRange,
    before: Fingerprint,
    onPage?: OnPage<number>,
    task?: Task,
    consistency?: Consistency,
  ): Promise<'none' | 'written' | 'deleted'> {
    return changeSince(await this.#oldTable(this.#scan(task, consistency), onPage), range, before);
  }

  get #table(): TableName {
    return sharedTables(this.#keyspace).cutovers;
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
      await this.#control.compareAndSet(update(this.#table, { set, where: { name: this.#name }, if: { step } }));
    }
    const after = await this.record();
    return isDone(after)
      ? after
      : this.#refuse(`has gone to ${after.phase} meanwhile. Check its status, and try again.`);
  }

  async #markConfirmed({ step, confirmedAt }: CutoverRecord): Promise<void> {
    if (confirmedAt !== undefined) return;
    const set = { confirmed_step: step };
    await this.#control.compareAndSet(
      update(this.#table, { set, where: { name: this.#name }, if: { step }, unless: set }),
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

  #guarded<T>({ generation }: CutoverRecord, onPage: OnPage<T> | undefined): (progress: T) => Promise<void> {
    return async (progress) => {
      const now = await this.record();
      if (now.generation !== generation || !writesOld(now.phase))
        this.#refuse(`has gone to ${now.phase}, which ends the copy.`);
      await onPage?.(progress);
    };
  }

  #scan(task: Task | undefined, consistency = coordinatorLevel(this.#cluster.client)): FullScan {
    return fullScan(this.#cluster, consistency, task);
  }

  async #oldTable(scan: FullScan, onPage: OnPage<number> | undefined): Promise<ScannedTable> {
    return { session: this.#control, scan, table: (await this.record()).definition.from, onPage };
  }

  #journalOf({ definition }: CutoverRecord): Journal {
    return new Journal(this.#control, ownTables(definition).journal, 'coordinator');
  }

  async #mirror(record: CutoverRecord): Promise<Mirror> {
    const session = await mirrorSession(this.#cluster.client, record, this.#access);
    // From new-only on, a writer's unfinished write may name a column that the new table has gained.
    const table = new LogicalTable(session, record.definition.from);
    await table.refresh(record);
    return new Mirror(session, table.definitionOf(record), 'coordinator');
  }

  #refuse(problem: string): never {
    throw new RefusedError(`The cutover ${this.#name} ${problem}`);
  }
}
