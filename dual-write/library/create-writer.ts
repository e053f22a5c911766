import { hostname } from 'node:os';
import { types } from 'cassandra-driver';
import { describeColumns } from '../../connectors/cassandra/cql/describe-table';
import { Session } from '../../connectors/cassandra/cql/session';
import { cqlTable } from '../../model/cql/cql-names';
import type { TableSchema } from '../../model/cql/table-schema';
import { RefusedError } from '../../model/errors/errors';
import { ClockCheck } from '../core/clock-check';
import { levelsFor } from '../core/consistency';
import { findCutover } from '../core/cutover-finder';
import { Lease } from '../core/lease';
import { warnOfRisks } from '../core/risks';
import { ServedTable } from '../core/served-table';
import { ShadowReads } from '../core/shadow-reads';
import { warnOnce } from '../core/warnings';
import type { DualWriter, DualWriterOptions } from './types';
import { ValueCodec } from './value-codec';
import { Writer } from './writer';

/** Opens a table that a cutover is changing, or is going to change. */
export async function createDualWriter<Row extends object = Record<string, unknown>>(
  options: DualWriterOptions,
): Promise<DualWriter<Row>> {
  const { client, keyspace, name, label = `${hostname()}:${process.pid}` } = options;
  const levels = levelsFor(options.consistency);
  const control = new Session(client, levels.control);
  const clock = new ClockCheck(control, options.maxClockSkewMs);
  await clock.compare();

  const record = await findCutover(control, options, (problem) => {
    throw new RefusedError(problem);
  });
  const old = record?.definition.from ?? (await describeOld(control, options));
  const table = new ServedTable(control, old);
  if (record) await table.refresh(record);

  const warn = warnOnce(options.onWarning);
  const sessions = { own: control, global: new Session(client, types.consistencies.quorum) };
  const lease = await Lease.take(sessions, { keyspace, name, table: old.table, label, warn }, record);
  await warnOfRisks(control, lease.record, warn).catch(() => undefined);
  return new Writer<Row>({
    sessions: { control, old: new Session(client, levels.chosen), mirror: new Session(client, levels.mirror) },
    codec: new ValueCodec(client),
    shadow: new ShadowReads(options.shadowReads),
    ...{ lease, table, clock, warn },
  });
}

async function describeOld(session: Session, { keyspace, name, table }: DualWriterOptions): Promise<TableSchema> {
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
