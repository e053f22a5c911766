import type { DatabaseConfig } from '../../model/connections/config';
import type { ListedTable } from '../../model/job/table-names';
import type { Task } from '../../model/task/task';
import type { ChunkSink } from '../source/sink';
import type { DescribeRequest, Source, SourceTable, Split, TableRequest } from '../source/source';
import { bytesOf, databaseIdentity, listTables } from './catalog';
import { describeTable } from './describe';
import { type PostgresChunk, type PostgresDetail, rowsSql, snapshotRowsSql } from './detail';
import { PostgresPool } from './pool';
import { chunkReadOptions, type PostgresChunkRequest, readChunk } from './read';
import { PostgresSnapshots } from './snapshots';
import { splitTable } from './split';

export class PostgresSource implements Source<PostgresDetail, PostgresChunk> {
  readonly engine = 'postgres';
  readonly snapshots: PostgresSnapshots;
  readonly #pool: PostgresPool;

  constructor(config: DatabaseConfig) {
    this.#pool = new PostgresPool(config);
    this.snapshots = new PostgresSnapshots(this.#pool);
  }

  check(): Promise<void> {
    return this.#pool.read({ label: 'check' }, async () => {});
  }

  clock(): Promise<number> {
    const sql = 'SELECT (extract(epoch FROM clock_timestamp()) * 1000)::float8';
    return this.#pool.read({ label: 'clock' }, (session) => session.value(sql));
  }

  identity(): Promise<string> {
    return this.#pool.read({ label: 'check' }, databaseIdentity);
  }

  list(wildcard: string): Promise<ListedTable[]> {
    return this.#pool.read({ label: 'list' }, (session) => listTables(session, wildcard));
  }

  describe({ spec, snapshot }: DescribeRequest, task: Task): Promise<SourceTable<PostgresDetail>> {
    return this.#pool.read({ label: `describe ${spec.name}`, snapshot, task }, (session) =>
      describeTable(session, spec),
    );
  }

  split({ jobName, spec, table, snapshot }: TableRequest<PostgresDetail>, task: Task): Promise<Split<PostgresChunk>> {
    const options = { label: `${jobName} split ${spec.name}`, snapshot, task };
    return this.#pool.read(options, (session) => splitTable(session, table.detail, spec));
  }

  read(request: PostgresChunkRequest, sink: ChunkSink, task: Task): Promise<void> {
    return this.#pool.read({ ...chunkReadOptions(request), task }, (session) => readChunk(session, request, sink));
  }

  /** Only where the same rows give the same number, and counting costs no more than a scan. */
  async count(request: TableRequest<PostgresDetail>, task: Task): Promise<number | undefined> {
    const { jobName, spec, table, snapshot } = request;
    if (!table.detail.isRepeatable) return undefined;
    const sql = `SELECT count(*)::float8 ${(snapshot ? snapshotRowsSql : rowsSql)(table.detail)}`;
    const options = { label: `${jobName} count ${spec.name}`, snapshot, task };
    return this.#pool.read(options, (session) => session.value<number>(sql));
  }

  async size(table: SourceTable<PostgresDetail>): Promise<{ bytes: number; measured: boolean } | undefined> {
    const { members } = table.detail;
    if (!members) return undefined;
    const bytes = await this.#pool.read({ label: 'size' }, (session) =>
      bytesOf(session, members, 'pg_total_relation_size'),
    );
    return { bytes, measured: true };
  }

  async close(): Promise<void> {
    await Promise.all([this.snapshots.close(), this.#pool.close()]);
  }
}
