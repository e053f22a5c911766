import { types } from 'cassandra-driver';
import { consistencyNameOf, DriverSession } from '../../connectors/cassandra/driver/driver-session';
import { RefusedError } from '../../model/errors/errors';
import { openWriter } from '../core/open-writer';
import { Requests } from './requests';
import type { DualWriter, DualWriterOptions } from './types';
import { ValueCodec } from './value-codec';

/** Opens a table that a cutover is changing, or is going to change. */
export async function createDualWriter<Row extends object = Record<string, unknown>>(
  options: DualWriterOptions,
): Promise<DualWriter<Row>> {
  const { client, consistency = types.consistencies.localQuorum } = options;
  const level = consistencyNameOf(consistency);
  if (!level)
    throw new RefusedError('`consistency` must be a level for writes from `types.consistencies`, such as localQuorum.');
  const writer = await openWriter(new DriverSession(client, level), options);
  // The codec needs the client's encoder, which exists only now that the client has connected.
  const codec = new ValueCodec(client);
  return {
    get phase() {
      return writer.phase;
    },
    get shadowReads() {
      return writer.shadowReads;
    },
    insert: (row, given) => writer.write((table) => new Requests(table, codec).insert(row, given)),
    update: (key, values, given) => writer.write((table) => new Requests(table, codec).update(key, values, given)),
    delete: (where, given) => writer.write((table) => new Requests(table, codec).delete(where, given)),
    async select(where, given) {
      const { columns, rows } = await writer.read((table) => new Requests(table, codec).select(where, given));
      return rows.map((row) => codec.decodeRow(columns, row) as Row);
    },
    close: () => writer.close(),
  };
}
