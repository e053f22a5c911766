import { createHash } from 'node:crypto';
import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import { addsValue, type Change, type Key, type Operation, packKey } from '../../../connectors/cassandra/cql/operation';
import type { Statement } from '../../../connectors/cassandra/cql/statements';
import { cqlTable } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { TableSchema } from '../../../model/cql/table-schema';
import { ownTables } from '../../../model/cutover/control-tables';
import { encodeInt64 } from '../../../model/values/scalars';
import type { KeyChange } from './key-change';
import { operationFromJson, operationToJson } from './operation-json';

const DEFAULT_GRACE_SECONDS = 864_000;
const MAX_TTL = 365 * 86_400;

/**
 * The deletes that were spread over an old partition's new partitions. Cassandra's own tombstones cannot be read,
 * and a new partition that appears later needs them against writes that are older, but slower.
 */
export class TombstoneLog {
  readonly #table: TableSchema;
  readonly #ttl: number;

  constructor(
    private readonly session: DriverSession,
    private readonly keys: KeyChange,
  ) {
    this.#table = ownTables(keys.definition).erasures;
    const grace = Number(keys.definition.to.options.gc_grace_seconds ?? 0);
    this.#ttl = Math.min(Math.max(grace, DEFAULT_GRACE_SECONDS), MAX_TTL);
  }

  /** Keeps what the operation erases, if anything. */
  async record(operation: Operation): Promise<void> {
    const { keys } = this;
    const ofRows = operation.kind === 'delete' || (keys.namesOneRow(operation) && !keys.createsRow(operation));
    const statics = keys.staticPart(operation);
    const erases = (change: Change): boolean =>
      !addsValue(change) ||
      (change.action === 'set' && keys.statics.some(({ name, type }) => name === change.column && isMultiCell(type)));
    const kept = ofRows ? operation : statics?.changes.some(erases) && statics;
    if (!kept) return;
    const text = JSON.stringify(operationToJson(kept));
    const id = createHash('sha256').update(text).digest('hex').slice(0, 32);
    await this.session.execute(
      `UPDATE ${cqlTable(this.#table)} USING TTL ? SET operation = ? WHERE old_partition = ? AND written = ? AND id = ?`,
      [this.#ttl, text, packKey(operation.key, keys.oldPartition), encodeInt64(operation.timestamp), id],
    );
  }

  since(oldKey: Key, timestamp: bigint): AsyncGenerator<Operation[]> {
    const params = [packKey(oldKey, this.keys.oldPartition), encodeInt64(timestamp)];
    return this.pages({ query: 'WHERE old_partition = ? AND written >= ?', params });
  }

  async *pages(where?: Statement): AsyncGenerator<Operation[]> {
    for await (const page of this.session.pages({ table: this.#table, selectors: ['operation'], where, pageRows: 100 }))
      yield page.map(([text]) => operationFromJson(JSON.parse(String(text))));
  }
}
