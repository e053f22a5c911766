import { createHash } from 'node:crypto';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { addsValue, type Change, type Key, type Operation, packKey } from '../../../connectors/cassandra/cql/operation';
import { selectPages } from '../../../connectors/cassandra/cql/select';
import { update, whereOf } from '../../../connectors/cassandra/cql/statements';
import { isMultiCell } from '../../../model/cql/cql-type';
import type { TableSchema } from '../../../model/cql/table-schema';
import { ownTables } from '../../../model/cutover/control-tables';
import type { Cell } from '../../../model/values/elements';
import { encodeInt64 } from '../../../model/values/scalars';
import type { KeyChange } from './key-change';
import { operationFromJson, operationToJson } from './operation-json';

const DEFAULT_GRACE_SECONDS = 864_000;
const MAX_TTL = 365 * 86_400;

/**
 * The deletes that were fanned out to an old partition's new partitions. Cassandra's own tombstones cannot be read,
 * and a new partition that is registered later needs them, to hide older writes that arrive late.
 */
export class TombstoneLog {
  readonly #table: TableSchema;
  readonly #ttl: number;

  constructor(
    private readonly session: CqlSession,
    private readonly keys: KeyChange,
  ) {
    this.#table = ownTables(keys.definition).erasures;
    const grace = Number(keys.definition.to.options.gc_grace_seconds ?? 0);
    this.#ttl = Math.min(Math.max(grace, DEFAULT_GRACE_SECONDS), MAX_TTL);
  }

  /** Records what the operation deletes, if anything. */
  async record(operation: Operation): Promise<void> {
    const { keys } = this;
    const ofRows = operation.kind === 'delete' || (keys.namesOneRow(operation) && !keys.createsRow(operation));
    const statics = keys.staticPart(operation);
    const deletes = (change: Change): boolean =>
      !addsValue(change) ||
      (change.action === 'set' && keys.statics.some(({ name, type }) => name === change.column && isMultiCell(type)));
    const logged = ofRows ? operation : statics?.changes.some(deletes) && statics;
    if (!logged) return;
    const text = JSON.stringify(operationToJson(logged));
    const id = createHash('sha256').update(text).digest('hex').slice(0, 32);
    const where = { old_partition: packKey(operation.key, keys.oldPartition), written: operation.timestamp, id };
    await this.session.execute(update(this.#table, { set: { operation: text }, where, ttl: this.#ttl }));
  }

  since(oldKey: Key, timestamp: bigint): AsyncGenerator<Operation[]> {
    const key = new Map([['old_partition', packKey(oldKey, this.keys.oldPartition)]]);
    const where = whereOf({ key, bounds: [{ column: 'written', operator: '>=', value: encodeInt64(timestamp) }] });
    return this.all((query) => selectPages(this.session, { ...query, where }));
  }

  /** The caller supplies the paging, since the whole log is a full scan. */
  async *all(
    pages: (query: { table: TableSchema; selectors: string[]; pageRows: number }) => AsyncIterable<Cell[][]>,
  ): AsyncGenerator<Operation[]> {
    for await (const page of pages({ table: this.#table, selectors: ['operation'], pageRows: 100 }))
      yield page.map(([text]) => operationFromJson(JSON.parse(String(text))));
  }
}
