import { withRetry } from '../../../connectors/cassandra/cluster/retry';
import { DEFAULT_CONSISTENCY, OPCODES } from '../../../connectors/cassandra/wire/protocol';
import type { RequestOptions } from '../../../connectors/cassandra/wire/session';
import { Batch } from '../../../connectors/cassandra/write/batch';
import { withoutAppliedValues } from '../../../connectors/cassandra/write/non-idempotent';
import { RowStatements, type Scope } from '../../../connectors/cassandra/write/row-statements';
import { mapInParallel } from '../../../model/concurrency/parallel';
import { cqlTable } from '../../../model/cql/cql-names';
import { columnList, isKeyColumn, keyCondition, withRole } from '../../../model/cql/table-schema';
import { hasExpiries } from '../../../model/manifest/manifest';
import type { Task } from '../../../model/task/task';
import { encodeInt64 } from '../../../model/values/scalars';
import { byPartition, bytesIn, inBatches } from '../recheck/batches';
import { expectedAt, type Mismatch, newestWrite, ownMetadata } from '../recheck/mismatch';
import type { RecheckContext } from '../recheck/rechecker';
import { repairWrites } from './repair-writes';

const PARTITIONS_IN_FLIGHT = 32;

/** One request in the making. All of it goes to one partition. */
interface Request {
  readonly batch: Batch;
  readonly statements: RowStatements;
  readonly options: RequestOptions;
}

/** Changes the target where a verification was asked to. Whether that worked is for a further look to say. */
export class Repairer {
  #statements: RowStatements | undefined;

  constructor(
    private readonly sides: RecheckContext,
    private readonly task: Task,
  ) {}

  shouldRepair({ kind, columns, expected }: Mismatch): boolean {
    const { deletesExtras, repairs, droppedAt } = this.sides.plan;
    if (kind === 'extra') return deletesExtras;
    const isHidden = (index: number): boolean =>
      typeof droppedAt?.[index] === 'string' &&
      (newestWrite([expected?.metadata[index]]) ?? 0n) <= BigInt(droppedAt[index]);
    return repairs && (kind === 'missing' || !columns.every(isHidden));
  }

  /** `seenAt` is a time in microseconds from before the target was read. */
  async repair(findings: readonly Mismatch[], isSecondTry: boolean, seenAt: bigint): Promise<void> {
    const { target } = this.sides;
    const partitions = byPartition(findings, ({ candidate }) => target.partitionOf(candidate.key));
    await mapInParallel(partitions, PARTITIONS_IN_FLIGHT, async (partition) => {
      // Each row shows the static values. Written for each, a list or a counter would grow.
      const withStatics = partition.find((finding) => this.#concernsStatics(finding));
      for (const portion of inBatches(partition, ({ candidate, expected }) =>
        bytesIn(expected?.values ?? candidate.key),
      )) {
        await this.#send(portion, async (request, finding) => {
          if (finding.kind === 'extra') return this.#delete(request, finding, seenAt);
          const scopes: Scope[] = finding.candidate.key.includes(null) ? [] : ['regular'];
          return this.#rewrite(request, finding, finding === withStatics ? [...scopes, 'static'] : scopes, isSecondTry);
        });
      }
    }).catch(target.failure);
  }

  #concernsStatics({ kind, candidate, columns }: Mismatch): boolean {
    const isStatic = (index: number): boolean => this.sides.plan.mapping.columns[index]?.role === 'static';
    return kind !== 'extra' && (candidate.key.includes(null) || columns.some(isStatic));
  }

  /** The request is made anew for each try, since what a counter lacks may have changed. */
  async #send(
    portion: readonly Mismatch[],
    add: (request: Request, finding: Mismatch) => Promise<void>,
  ): Promise<void> {
    const { plan, spec, target } = this.sides;
    const { cluster } = target;
    const consistency = spec.write?.consistency ?? DEFAULT_CONSISTENCY;
    await withRetry(cluster, this.task, async () => {
      this.#statements ??= await RowStatements.prepare(cluster, plan.mapping, hasExpiries(plan.table));
      const statements = this.#statements;
      const options = { ...(await target.routing(portion[0]?.candidate.key ?? [])), consistency };
      const batch = new Batch(statements.isCounter);
      for (const finding of portion) await add({ batch, statements, options }, finding);
      if (batch.statements > 0) await cluster.wire.send(OPCODES.batch, batch.finish(consistency, 0n), options.replicas);
    });
    this.task.advance();
  }

  async #rewrite(
    { batch, statements, options }: Request,
    finding: Mismatch,
    scopes: readonly Scope[],
    isSecondTry: boolean,
  ): Promise<void> {
    const { plan, spec, target } = this.sides;
    const { mapping, table } = plan;
    const now = this.sides.now();
    const exportTime = (table.cassandra ? undefined : finding.expected?.liveness?.writeTime) ?? BigInt(table.readTime);
    const rules = { columns: mapping.columns, clearsUpTo: spec.isBackfill ? undefined : exportTime, isSecondTry };
    const expected = expectedAt(finding.expected, finding.candidate.key, mapping.columns, now);
    for (const write of repairWrites({ ...finding, expected }, rules)) {
      for (const scope of scopes) {
        const change = statements.isCounter
          ? await withoutAppliedValues(target.cluster, mapping, write, scope, options)
          : write;
        statements.add(batch, change, scope, now);
      }
    }
  }

  /** At the row's own time, so that a later write survives. A row with no cell goes by when the source lacked it. */
  async #delete({ batch, statements }: Request, { candidate, actual }: Mismatch, seenAt: bigint): Promise<void> {
    const { key, absentAt = seenAt } = candidate;
    const { plan, target } = this.sides;
    const { columns } = plan.mapping;
    const { isCounter } = statements;
    const isStaticOnly = key.includes(null);
    const keyColumns = isStaticOnly ? withRole(columns, 'partition') : columns.filter(isKeyColumn);
    const own = actual ? ownMetadata(actual, key, columns) : [];
    const what = isStaticOnly ? `${columnList(withRole(columns, 'static'))} ` : '';
    const cql = `DELETE ${what}FROM ${cqlTable(plan.mapping)} ${isCounter ? '' : 'USING TIMESTAMP ? '}WHERE ${keyCondition(keyColumns)}`;
    const values = [
      ...(isCounter ? [] : [encodeInt64(newestWrite(own) ?? absentAt)]),
      ...key.slice(0, keyColumns.length),
    ];
    batch.add(await target.cluster.wire.prepare(cql), values);
  }
}
