import { randomUUID } from 'node:crypto';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import type { Operation } from '../../../connectors/cassandra/cql/operation';
import { selectFirst, selectPages } from '../../../connectors/cassandra/cql/select';
import { deleteFrom, update, whereEquals } from '../../../connectors/cassandra/cql/statements';
import type { TableSchema } from '../../../model/cql/table-schema';
import { type OperationJson, operationToJson } from './operation-json';

/** One change to a row, as control format 1 stores it. `steps` are its batches, in order. */
export interface RowChangeJson {
  readonly row: string;
  /** The journal entry of the previous change, on which this one was planned. */
  readonly after: string | null;
  readonly steps: readonly (readonly (OperationJson & { readonly table: string })[])[];
}

type JournalEntry = { readonly operation: OperationJson } | { readonly turn: RowChangeJson };

export interface PendingEntry {
  readonly id: string;
  readonly writer: string;
  /** Milliseconds since 1970. */
  readonly created: number;
}

/** Writes that take several requests. An entry is recorded before the first and removed after the last. */
export class Journal {
  constructor(
    private readonly session: CqlSession,
    private readonly table: TableSchema,
    private readonly writer: string,
  ) {}

  /** An ID is never used twice, so fixed timestamps make its removal final whatever the clocks say. */
  async record(entry: JournalEntry): Promise<string> {
    const id = randomUUID();
    const set = { writer: this.writer, created: BigInt(Date.now()), entry: JSON.stringify(entry) };
    await this.session.execute(update(this.table, { set, where: { id }, timestamp: 1n }));
    return id;
  }

  /** Runs `work` under an entry for the operation. If it fails, the entry stays, to be replayed. */
  async withEntry(operation: Operation, work: () => Promise<void>): Promise<void> {
    const id = await this.record({ operation: operationToJson(operation) });
    await work();
    await this.remove(id);
  }

  async remove(id: string): Promise<void> {
    await this.session.execute(deleteFrom(this.table, { where: { id }, timestamp: 2n }));
  }

  /** Undefined where the work is finished. */
  async read(id: string): Promise<JournalEntry | undefined> {
    const where = whereEquals({ id });
    const [entry] = await selectFirst(this.session, { table: this.table, selectors: ['entry'], where });
    return entry ? JSON.parse(entry.toString()) : undefined;
  }

  async *pending(): AsyncGenerator<PendingEntry> {
    for await (const page of selectPages(this.session, { table: this.table, selectors: ['id', 'writer', 'created'] })) {
      for (const [id, writer, created] of page)
        yield { id: String(id), writer: String(writer), created: Number(created?.readBigInt64BE() ?? 0n) };
    }
  }
}
