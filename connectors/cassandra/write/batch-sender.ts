import { mapInParallel } from '../../../model/concurrency/parallel';
import type { Endpoint } from '../../../model/connections/config';
import { isKeyColumn } from '../../../model/cql/table-schema';
import { messageOf, RefusedError } from '../../../model/errors/errors';
import type { Consistency } from '../../../model/job/schema';
import { liveAt } from '../../../model/mapping/row-metadata';
import type { Task } from '../../../model/task/task';
import { UNSET_LENGTH } from '../../../model/values/byte-writer';
import { encodeInt64 } from '../../../model/values/scalars';
import type { RowBlock } from '../../rows/row-block';
import { sumOutcomes, type WriteOutcome, type WriteRules } from '../../rows/row-writer';
import type { Cluster } from '../cluster/cluster';
import { withRetry } from '../cluster/retry';
import { hasCode, isInvalid, serverCodeOf } from '../cql/errors';
import { BOUND_LATER, boundLater, deleteFrom } from '../cql/statements';
import { OPCODES } from '../wire/protocol';
import { Batch } from './batch';
import { isNonIdempotent, withoutAppliedValues } from './non-idempotent';
import type { RowStatements, RowWrite, Scope } from './row-statements';
import { WriteWindow } from './write-window';

/** Server messages that concern one row. Any other error, such as a full disk, is thrown and rejects no row. */
const ROW_ERROR =
  /oversized|too (large|long|big)|(longer|larger|greater) than|may not be empty|null is not supported|Invalid null|didn't validate|Expected .*byte|for index|(Cannot|Can't) (index|add term)|Guardrail (\w*_size|\w*_per_collection)|expiration date|zero vector/i;

/** A statement's size in a batch, without its values. */
const STATEMENT_BYTES = 48;

/** A row is rejected once it has failed this often, each time just before another write to its key succeeded. */
const MAX_ROW_FAILURES = 3;
const OLDEST_WRITE_TIME = -(2n ** 62n);

/** Ends the retries of a batch whose halves must be sent separately. */
class SplitBatch extends RefusedError {}

interface SenderSettings extends WriteRules {
  readonly cluster: Cluster;
  readonly statements: RowStatements;
  readonly consistency: Consistency;
  /** Whether the target may already hold some of these rows' lists or counters. */
  readonly mayRepeat: boolean;
  now(): number;
  /** See `RepeatLog`. */
  noteRepeat(): Promise<unknown>;
}

/** Sends a batch, and halves it to find rows that the server refuses. A timeout is retried, and rejects no row. */
export class BatchSender {
  readonly #window: WriteWindow;
  readonly #isNonIdempotent: boolean;
  #repeatNoted: Promise<unknown> | undefined;

  constructor(
    private readonly settings: SenderSettings,
    private readonly task: Task,
  ) {
    this.#window = WriteWindow.of(settings.cluster);
    this.#isNonIdempotent = settings.table.columns.some(isNonIdempotent);
  }

  async write(
    block: RowBlock,
    rows: Uint32Array,
    replicas: readonly Endpoint[],
    mayRepeat = this.settings.mayRepeat,
  ): Promise<WriteOutcome> {
    const { cluster } = this.settings;
    let failures = 0;
    try {
      return await withRetry(cluster, this.task, async (isRepeat) => {
        mayRepeat ||= isRepeat;
        if (isRepeat && this.#isNonIdempotent) await this.#noteRepeat();
        try {
          return await this.#send(block, rows, replicas, mayRepeat && this.#isNonIdempotent);
        } catch (error) {
          // A replica threw while it applied the write. These errors do not say whether a row or the node is the cause.
          if (!hasCode(error, 'writeFailure', 'server')) throw error;
          mayRepeat = true;
          if (rows.length > 1) throw new SplitBatch();
          await this.#probe(block, rows[0] as number, replicas, error);
          if (++failures < MAX_ROW_FAILURES) throw error;
          return refusal(
            rows,
            `Cassandra fails on this row but accepts others, for example because an index cannot hold its value: ${messageOf(error)}`,
          );
        }
      });
    } catch (error) {
      this.task.signal.throwIfAborted();
      if (!(error instanceof SplitBatch)) {
        if (serverCodeOf(error) === undefined) throw error;
        if (!isInvalid(error) || (rows.length === 1 && !ROW_ERROR.test(messageOf(error)))) throw cluster.failure(error);
        if (rows.length === 1) return refusal(rows, `Cassandra refused it: ${messageOf(error)}`);
      }
    }
    const left = await this.write(block, rows.subarray(0, rows.length >> 1), replicas, mayRepeat);
    const right = await this.write(block, rows.subarray(rows.length >> 1), replicas, mayRepeat);
    return sumOutcomes([left, right]);
  }

  #noteRepeat(): Promise<unknown> {
    this.#repeatNoted ??= this.settings.noteRepeat();
    return this.#repeatNoted;
  }

  /**
   * Throws unless the row's replicas accept another write to its key: a delete so old that it deletes nothing. A
   * counter has no such write.
   */
  async #probe(block: RowBlock, row: number, replicas: readonly Endpoint[], failure: unknown): Promise<void> {
    const { cluster, table, statements, consistency } = this.settings;
    if (statements.isCounter) throw failure;
    const cells = block.cells(row);
    const key = table.columns.filter((column, index) => isKeyColumn(column) && cells[index] !== null);
    const { query } = deleteFrom(table, { where: boundLater(key), timestamp: BOUND_LATER });
    const values = [encodeInt64(OLDEST_WRITE_TIME), ...cells.slice(0, key.length)];
    await cluster.wire.execute(await cluster.wire.prepare(query), values, { consistency, replicas });
  }

  async #send(
    block: RowBlock,
    rows: Uint32Array,
    replicas: readonly Endpoint[],
    readsFirst: boolean,
  ): Promise<WriteOutcome> {
    const { cluster, table, statements, consistency, writeTime } = this.settings;
    let bytes = 0;
    for (const row of rows) bytes += STATEMENT_BYTES + block.size(row);
    const batch = new Batch(statements.isCounter, bytes);
    const now = this.settings.now();
    const writes: [RowWrite, Scope][] = [];
    let [written, expired, previous] = [0, 0, -1];
    for (const row of rows) {
      if (block.hasExpired(row, now)) expired++;
      else {
        written++;
        if (readsFirst || statements.isCounter || block.hasMixedMetadata(row))
          writes.push(...this.#writeOf(block, row, 'regular', now));
        else this.#copyRow(batch, block, row, now);
      }
      const writesStatics =
        block.shape.hasStatics &&
        (previous < 0 || !block.samePartition(row, previous) || this.#ownsStatics(block, row));
      if (writesStatics) writes.push(...this.#writeOf(block, row, 'static', now));
      previous = row;
    }
    if (readsFirst)
      await mapInParallel(writes, 8, async (entry) => {
        entry[0] = await withoutAppliedValues(cluster, table, ...entry, { consistency, replicas });
      });
    for (const [write, scope] of writes) statements.add(batch, write, scope, now);

    const sentAt = performance.now();
    try {
      if (batch.statements > 0) await cluster.wire.send(OPCODES.batch, batch.finish(consistency, writeTime), replicas);
    } catch (error) {
      if (!isInvalid(error)) this.#window.failed(sentAt);
      throw error;
    }
    this.#window.succeeded(performance.now() - sentAt);
    return { written, expired, refused: [] };
  }

  /** The common case: the row's bytes are the statement's values, unchanged. */
  #copyRow(batch: Batch, block: RowBlock, row: number, now: number): void {
    const { statements, hasOwnWriteTimes } = this.settings;
    const out = batch.begin(
      hasOwnWriteTimes ? statements.insertWithMetadata : statements.insert,
      block.shape.rowColumns + (hasOwnWriteTimes ? 2 : 0),
    );
    out.copy(block.out.view, block.start(row), block.staticsStart(row));
    if (!hasOwnWriteTimes) return;
    const ttl = statements.ttl(block.expiry(row), now);
    out.int(8).long(block.writeTime(row));
    if (ttl === undefined) out.int(UNSET_LENGTH);
    else out.int(4).int(ttl);
  }

  #ownsStatics(block: RowBlock, row: number): boolean {
    return this.settings.staticOwners.has(block.firstRow + row);
  }

  #writeOf(block: RowBlock, row: number, scope: Scope, now: number): [RowWrite, Scope][] {
    const { table, clearsNulls } = this.settings;
    const live = liveAt(block.withMetadata(row), table.columns, now);
    if (!live || (scope === 'regular' && !live.liveness)) return [];
    const values = table.columns.map((column, index) => {
      if (column.role === 'static' && isNonIdempotent(column) && !this.#ownsStatics(block, row)) return undefined;
      return live.values[index] ?? (clearsNulls ? null : undefined);
    });
    return [[{ ...live, values }, scope]];
  }
}

function refusal([row = 0]: Uint32Array, reason: string): WriteOutcome {
  return { written: 0, expired: 0, refused: [[row, reason]] };
}
