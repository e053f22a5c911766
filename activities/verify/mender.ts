import { cqlTable } from '../../model/cql-names';
import { hasExpiries } from '../../model/manifest';
import { columnList, isKeyColumn, keyCondition, withRole } from '../../model/table-schema';
import { encodeInt64 } from '../../model/values/scalars';
import { persistently } from '../cassandra/persistence';
import { DEFAULT_CONSISTENCY, OPCODES } from '../cassandra/wire/protocol';
import { stillToAdd } from '../cassandra/write/additions';
import { Batch } from '../cassandra/write/batch';
import { RowStatements } from '../cassandra/write/row-statements';
import type { Task } from '../task';
import { expectedAt, type Finding, newestWrite } from './findings';
import { repairWrites } from './repair-writes';
import type { Sides } from './second-look';

/** Changes the target where a verification was asked to. Whether that worked is for a further look to say. */
export class Mender {
  constructor(
    private readonly sides: Sides,
    private readonly task: Task,
  ) {}

  mends({ kind }: Finding): boolean {
    return kind === 'extra' ? this.sides.plan.deletesExtras : this.sides.plan.repairs;
  }

  /** `seenAt` is a time in microseconds from before the target was read. */
  async mend(finding: Finding, isSecondTry: boolean, seenAt: bigint): Promise<void> {
    const { target } = this.sides;
    const change = (): Promise<void> =>
      finding.kind === 'extra' ? this.#delete(finding, seenAt) : this.#rewrite(finding, isSecondTry);
    await persistently(target.cluster, this.task, change).catch(target.failure);
    this.task.advance();
  }

  async #rewrite(finding: Finding, isSecondTry: boolean): Promise<void> {
    const { plan, spec, target } = this.sides;
    const { mapping, table } = plan;
    const { cluster } = target;
    const { key } = finding.suspect;
    const now = this.sides.now();
    const statements = await RowStatements.prepare(cluster, mapping, hasExpiries(table));
    const options = { ...(await target.routing(key)), consistency: spec.write?.consistency ?? DEFAULT_CONSISTENCY };
    const exportTime = (table.cassandra ? undefined : finding.expected?.liveness?.writeTime) ?? BigInt(table.readTime);
    const rules = { columns: mapping.columns, clearsUpTo: spec.isBackfill ? undefined : exportTime, isSecondTry };
    const batch = new Batch(statements.isCounter);
    for (const write of repairWrites(
      { ...finding, expected: expectedAt(finding.expected, key, mapping.columns, now) },
      rules,
    )) {
      for (const scope of key.includes(null) ? (['static'] as const) : (['regular', 'static'] as const)) {
        statements.add(
          batch,
          statements.isCounter ? await stillToAdd(cluster, mapping, write, scope, options) : write,
          scope,
          now,
        );
      }
    }
    if (batch.statements > 0)
      await cluster.wire.send(OPCODES.batch, batch.finish(options.consistency, 0n), options.replicas);
  }

  /** At the row's own time, so that a later write survives. A row with no cell shows none, and goes by when it was seen. */
  async #delete({ suspect: { key }, actual }: Finding, seenAt: bigint): Promise<void> {
    const { plan, spec, target } = this.sides;
    const { columns } = plan.mapping;
    const isStaticOnly = key.includes(null);
    const keyColumns = isStaticOnly ? withRole(columns, 'partition') : columns.filter(isKeyColumn);
    const own = actual?.stamps.filter((_, index) => (columns[index]?.role === 'static') === isStaticOnly) ?? [];
    const isCounter = columns.some(({ type }) => type.kind === 'counter');
    const what = isStaticOnly ? `${columnList(withRole(columns, 'static'))} ` : '';
    const cql = `DELETE ${what}FROM ${cqlTable(plan.mapping)} ${isCounter ? '' : 'USING TIMESTAMP ? '}WHERE ${keyCondition(keyColumns)}`;
    const values = [
      ...(isCounter ? [] : [encodeInt64(newestWrite(own) ?? seenAt)]),
      ...key.slice(0, keyColumns.length),
    ];
    const options = { ...(await target.routing(key)), consistency: spec.write?.consistency };
    await target.cluster.wire.execute(await target.cluster.wire.prepare(cql), values, options);
  }
}
