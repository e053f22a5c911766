/** The entry of the dual-write core. A front, such as the library, opens a `Writer` here and passes it CQL bytes. */

import { hostname } from 'node:os';
import type { CqlSession } from '../../connectors/cassandra/cql/cql-session';
import { describeColumns } from '../../connectors/cassandra/cql/schema';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableSchema } from '../../model/cql/table-schema';
import { RefusedError } from '../../model/errors/errors';
import { ClockCheck } from './clock-check';
import { type CutoverName, findCutover } from './control/cutover-finder';
import { Lease } from './control/lease';
import { type Warn, warnOfRisks, warnOnce } from './control/warnings';
import { LogicalTable } from './logical-table';
import { ShadowReads } from './shadow-reads';
import { Writer } from './writer';

/** The library's `DualWriterOptions` describes each of them. */
export interface WriterOptions extends CutoverName {
  readonly shadowReads?: boolean | number;
  readonly label?: string;
  readonly maxClockSkewMs?: number;
  readonly onWarning?: Warn;
}

/** `session` has the application's consistency level, which is used as it is only for the old table alone. */
export async function openWriter(session: CqlSession, options: WriterOptions): Promise<Writer> {
  const { keyspace, name, label = `${hostname()}:${process.pid}` } = options;
  // The protocol needs each read to see every finished write, so nothing else runs below a quorum.
  const control = session.withConsistency(session.consistency.startsWith('LOCAL_') ? 'LOCAL_QUORUM' : 'QUORUM');
  const mirror = session.consistency === 'ALL' || session.consistency === 'EACH_QUORUM' ? session : control;
  const clock = new ClockCheck(control, options.maxClockSkewMs);
  await clock.compare();

  const record = await findCutover(control, options, (problem) => {
    throw new RefusedError(problem);
  });
  const old = record?.definition.from ?? (await describeOld(control, options));
  const table = new LogicalTable(control, old);
  if (record) await table.refresh(record);

  const warn = warnOnce(options.onWarning);
  const lease = await Lease.acquire(control, { keyspace, name, table: old.table, label, warn }, record);
  await warnOfRisks(control, lease.record, warn).catch(() => undefined);
  const shadow = new ShadowReads(options.shadowReads);
  return new Writer({ sessions: { control, old: session, mirror }, lease, table, clock, shadow, warn });
}

async function describeOld(session: CqlSession, { keyspace, name, table }: CutoverName): Promise<TableSchema> {
  if (table === undefined) {
    throw new RefusedError(
      `No cutover named ${name} has started in ${keyspace}. Check the name, or pass \`table\`, the old table's name.`,
    );
  }
  const schema = await describeColumns(session, { keyspace, table });
  if (schema.columns.some(({ type }) => type.kind === 'counter'))
    throw new RefusedError(
      `${cqlTable(schema)} holds counters, whose writes cannot be mirrored. Use the client directly.`,
    );
  return schema;
}
