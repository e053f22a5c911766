import { withRetry } from '../../../connectors/cassandra/cluster/retry';
import { BOUND_LATER, boundLater, deleteFrom } from '../../../connectors/cassandra/cql/statements';
import { DEFAULT_CONSISTENCY, OPCODES } from '../../../connectors/cassandra/wire/protocol';
import type { RequestOptions } from '../../../connectors/cassandra/wire/session';
import { Batch } from '../../../connectors/cassandra/write/batch';
import { withoutAppliedValues } from '../../../connectors/cassandra/write/non-idempotent';
import { RowStatements, type Scope } from '../../../connectors/cassandra/write/row-statements';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { isKeyColumn, withRole } from '../../../model/cql/table-schema';
import { hasExpiries } from '../../../model/manifest/manifest';
import type { Task } from '../../../model/task/task';
import { encodeInt64 } from '../../../model/values/scalars';
import { byPartition, bytesIn, inBatches } from '../recheck/batches';
import { expectedAt, type Mismatch, newestWrite, ownMetadata } from '../recheck/mismatch';
import type { RecheckContext } from '../recheck/rechecker';
import { repairWrites } from './repair-writes';

const PARTITIONS_IN_FLIGHT = 32;

/** A batch that is being built. All its statements go to one partition. */
interface Request {
  readonly batch: Batch;
  readonly statements: RowStatements;
  readonly options: RequestOptions;
}

/** Rewrites or deletes mismatched rows in the target. The caller reads them again to see whether that worked. */
export class Repairer {
  #statements: RowStatements | undefined;

  constructor(
    private readonly context: RecheckContext,
    private readonly task: Task,
  ) {}

  shouldRepair({ kind, columns, expected }: Mismatch): boolean {
    const { deletesExtras, repairs, droppedAt } = this.context.plan;
    if (kind === 'extra') return deletesExtras;
    const isBeforeColumnDrop = (index: number): boolean =>
      typeof droppedAt?.[index] === 'string' &&
      (newestWrite([expected?.metadata[index]]) ?? 0n) <= BigInt(droppedAt[index]);
    return repairs && (kind === 'missing' || !columns.every(isBeforeColumnDrop));
  }

  /** `seenAt` is a time in microseconds from before the target was read. */
  async repair(mismatches: readonly Mismatch[], isSecondTry: boolean, seenAt: bigint): Promise<void> {
    const { target } = this.context;
    const partitions = byPartition(mismatches, ({ candidate }) => target.partitionOf(candidate.key));
    await mapInParallel(partitions, PARTITIONS_IN_FLIGHT, async (partition) => {
      // Static values are written once per partition. Repeating them for each row would grow a list or a counter.
      const withStatics = partition.find((mismatch) => this.#involvesStatics(mismatch));
      const sizeOf = ({ candidate, expected }: Mismatch): number => bytesIn(expected?.values ?? candidate.key);
      for (const rows of inBatches(partition, sizeOf)) {
        await this.#send(rows, async (request, mismatch) => {
          if (mismatch.kind === 'extra') return this.#delete(request, mismatch, seenAt);
          const scopes: Scope[] = mismatch.candidate.key.includes(null) ? [] : ['regular'];
          if (mismatch === withStatics) scopes.push('static');
          return this.#rewrite(request, mismatch, scopes, isSecondTry);
        });
      }
    }).catch(target.failure);
  }

  #involvesStatics({ kind, candidate, columns }: Mismatch): boolean {
    const isStatic = (index: number): boolean => this.context.plan.mapping.columns[index]?.role === 'static';
    return kind !== 'extra' && (candidate.key.includes(null) || columns.some(isStatic));
  }

  /** The batch is rebuilt for each attempt, since a counter's missing increment may have changed. */
  async #send(rows: readonly Mismatch[], add: (request: Request, mismatch: Mismatch) => Promise<void>): Promise<void> {
    const { plan, spec, target } = this.context;
    const { cluster } = target;
    const consistency = spec.write?.consistency ?? DEFAULT_CONSISTENCY;
    await withRetry(cluster, this.task, async () => {
      this.#statements ??= await RowStatements.prepare(cluster, plan.mapping, hasExpiries(plan.table));
      const statements = this.#statements;
      const options = { ...(await target.routing(rows[0]?.candidate.key ?? [])), consistency };
      const batch = new Batch(statements.isCounter);
      for (const mismatch of rows) await add({ batch, statements, options }, mismatch);
      if (batch.statements > 0) await cluster.wire.send(OPCODES.batch, batch.finish(consistency, 0n), options.replicas);
    });
    this.task.advance();
  }

  async #rewrite(
    { batch, statements, options }: Request,
    mismatch: Mismatch,
    scopes: readonly Scope[],
    isSecondTry: boolean,
  ): Promise<void> {
    const { plan, spec, target } = this.context;
    const { mapping, table } = plan;
    const now = this.context.now();
    const exportTime = (table.cassandra ? undefined : mismatch.expected?.liveness?.writeTime) ?? BigInt(table.readTime);
    const rules = { columns: mapping.columns, clearsUpTo: spec.isBackfill ? undefined : exportTime, isSecondTry };
    const expected = expectedAt(mismatch.expected, mismatch.candidate.key, mapping.columns, now);
    for (const write of repairWrites({ ...mismatch, expected }, rules)) {
      for (const scope of scopes) {
        const change = statements.isCounter
          ? await withoutAppliedValues(target.cluster, mapping, write, scope, options)
          : write;
        statements.add(batch, change, scope, now);
      }
    }
  }

  /**
   * Deletes at the row's newest write time, so that a later write survives. For a row without write times, it uses the
   * time at which the source did not have the row.
   */
  async #delete({ batch, statements }: Request, { candidate, actual }: Mismatch, seenAt: bigint): Promise<void> {
    const { key, absentAt = seenAt } = candidate;
    const { plan, target } = this.context;
    const { columns } = plan.mapping;
    const { isCounter } = statements;
    const isStaticOnly = key.includes(null);
    const keyColumns = isStaticOnly ? withRole(columns, 'partition') : columns.filter(isKeyColumn);
    const own = actual ? ownMetadata(actual, key, columns) : [];
    const { query } = deleteFrom(plan.mapping, {
      columns: isStaticOnly ? withRole(columns, 'static') : undefined,
      timestamp: isCounter ? undefined : BOUND_LATER,
      where: boundLater(keyColumns),
    });
    const timestamp = isCounter ? [] : [encodeInt64(newestWrite(own) ?? absentAt)];
    batch.add(await target.cluster.wire.prepare(query), [...timestamp, ...key.slice(0, keyColumns.length)]);
  }
}
