import { hostname } from 'node:os';
import { types } from 'cassandra-driver';
import { describeColumns } from '../../connectors/cassandra/cql/describe-table';
import { DriverSession } from '../../connectors/cassandra/cql/driver-session';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableSchema } from '../../model/cql/table-schema';
import { RefusedError } from '../../model/errors/errors';
import { ClockCheck } from '../core/clock-check';
import { levelsFor } from '../core/consistency';
import { findCutover } from '../core/control/cutover-finder';
import { Lease } from '../core/control/lease';
import { warnOfRisks } from '../core/control/risks';
import { warnOnce } from '../core/control/warnings';
import { LogicalTable } from '../core/logical-table';
import { ShadowReads } from '../core/shadow-reads';
import { Writer } from '../core/writer';
import type { DualWriter, DualWriterOptions } from './types';
import { ValueCodec } from './value-codec';

/** Opens a table that a cutover is changing, or is going to change. */
export async function createDualWriter<Row extends object = Record<string, unknown>>(
  options: DualWriterOptions,
): Promise<DualWriter<Row>> {
  const { client, keyspace, name, label = `${hostname()}:${process.pid}` } = options;
  const levels = levelsFor(options.consistency);
  const control = new DriverSession(client, levels.control);
  const clock = new ClockCheck(control, options.maxClockSkewMs);
  await clock.compare();

  const record = await findCutover(control, options, (problem) => {
    throw new RefusedError(problem);
  });
  const old = record?.definition.from ?? (await describeOld(control, options));
  const table = new LogicalTable(control, old);
  if (record) await table.refresh(record);

  const warn = warnOnce(options.onWarning);
  const sessions = { own: control, global: new DriverSession(client, types.consistencies.quorum) };
  const lease = await Lease.acquire(sessions, { keyspace, name, table: old.table, label, warn }, record);
  await warnOfRisks(control, lease.record, warn).catch(() => undefined);
  return new Writer<Row>({
    sessions: {
      control,
      old: new DriverSession(client, levels.chosen),
      mirror: new DriverSession(client, levels.mirror),
    },
    codec: new ValueCodec(client),
    shadow: new ShadowReads(options.shadowReads),
    ...{ lease, table, clock, warn },
  });
}

async function describeOld(session: DriverSession, { keyspace, name, table }: DualWriterOptions): Promise<TableSchema> {
  if (table === undefined) {
    throw new RefusedError(
      `No cutover named ${name} has started in ${keyspace}. Check the name, or pass \`table\`, the old table's name.`,
    );
  }
  const schema = await describeColumns(session, { keyspace, table });
  if (schema.columns.some(({ type }) => type.kind === 'counter'))
    throw new RefusedError(
      `${cqlTable(schema)} holds counters, whose writes cannot be mirrored. Use the client itself.`,
    );
  return schema;
}
