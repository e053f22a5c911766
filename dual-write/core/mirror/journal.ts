import { randomUUID } from 'node:crypto';
import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import { cqlTable } from '../../../model/cql/cql-names';
import type { TableSchema } from '../../../model/cql/table-schema';
import { encodeInt64 } from '../../../model/values/scalars';
import type { OperationJson } from './operation-json';

/** The writes of one turn at a row, in the order in which they are made. Each inner list is one batch. */
export interface RowChangeJson {
  readonly row: string;
  /** The entry of the turn before, on which this one was planned. */
  readonly after: string | null;
  readonly steps: readonly (readonly (OperationJson & { readonly table: string })[])[];
}

export type JournalEntry = { readonly operation: OperationJson } | { readonly turn: RowChangeJson };

export interface PendingEntry {
  readonly id: string;
  readonly writer: string;
  /** Milliseconds since 1970. */
  readonly created: number;
}

/** Work of several steps, recorded before the first and removed after the last. */
export class Journal {
  constructor(
    private readonly session: DriverSession,
    private readonly table: TableSchema,
    private readonly writer: string,
  ) {}

  /** An ID is never used twice, so fixed timestamps make its removal final whatever the clocks say. */
  async record(entry: JournalEntry): Promise<string> {
    const id = randomUUID();
    await this.session.execute(
      `UPDATE ${cqlTable(this.table)} USING TIMESTAMP 1 SET writer = ?, created = ?, entry = ? WHERE id = ?`,
      [this.writer, encodeInt64(BigInt(Date.now())), JSON.stringify(entry), id],
    );
    return id;
  }

  async remove(id: string): Promise<void> {
    await this.session.execute(`DELETE FROM ${cqlTable(this.table)} USING TIMESTAMP 2 WHERE id = ?`, [id]);
  }

  /** Undefined where the work is finished. */
  async read(id: string): Promise<JournalEntry | undefined> {
    const where = { query: 'WHERE id = ?', params: [id] };
    const [entry] = await this.session.first({ table: this.table, selectors: ['entry'], where });
    return entry ? JSON.parse(entry.toString()) : undefined;
  }

  async *pending(): AsyncGenerator<PendingEntry> {
    for await (const page of this.session.pages({ table: this.table, selectors: ['id', 'writer', 'created'] })) {
      for (const [id, writer, created] of page)
        yield { id: String(id), writer: String(writer), created: Number(created?.readBigInt64BE() ?? 0n) };
    }
  }
}
