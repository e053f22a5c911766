import type { CqlColumn } from '../../model/cql/table-schema';
import type { TableSpec } from '../../model/job/job';
import type { ListedTable } from '../../model/job/table-names';
import type { TableLayout } from '../../model/manifest/manifest';
import type { StagedType } from '../../model/manifest/staged-type';
import type { Task } from '../../model/task/task';
import type { ChunkSink } from './sink';

/**
 * A system that tables are read from. `Detail` and `Chunk` are its own plain JSON. The export's plan stores them and
 * passes them to every attempt, also after an upgrade, so their keys and meaning must not change.
 * It throws the errors of model/errors/, and never a driver's.
 */
export interface Source<Detail = unknown, Chunk = unknown> {
  readonly engine: string;
  /** Fails, naming the setting, where the source cannot be reached or refuses the login. */
  check(): Promise<void>;
  /** The server's clock now, in milliseconds since 1970. It takes one round trip. */
  clock?(): Promise<number>;
  /** Identifies the server and database. It stays the same over restarts, and contains no secret. */
  identity?(): Promise<string>;
  /** The tables that `schema.*` matches. Files have none: a glob is one table. */
  list?(wildcard: string): Promise<ListedTable[]>;
  /** Also checks `columns` and `filter`. */
  describe(request: DescribeRequest, task: Task): Promise<SourceTable<Detail>>;
  /** Chunks that together hold each row once, whatever is inserted later. There is at least one. */
  split(request: TableRequest<Detail>, task: Task): Promise<Split<Chunk>>;
  read(request: ChunkRequest<Detail, Chunk>, sink: ChunkSink, task: Task): Promise<void>;
  /** How many rows all chunks must add up to, where the source can tell. */
  count?(request: TableRequest<Detail>, task: Task): Promise<number | undefined>;
  /** The table's bytes in the source, with its indexes and large objects. */
  size?(table: SourceTable<Detail>): Promise<{ readonly bytes: number; readonly measured: boolean } | undefined>;
  readonly snapshots?: Snapshots<Detail, Chunk>;
  close(): Promise<void>;
}

export interface SourceColumn {
  readonly sourceName: string;
  /** The type's name in the source. */
  readonly sourceType: string;
  readonly type: StagedType;
  /** Where the staged type's default is not the right one. */
  readonly cqlType?: string | undefined;
}

export interface SourceTable<Detail = unknown> {
  /** Made by `layoutOf`. */
  readonly layout: TableLayout;
  readonly estimatedRows?: number | undefined;
  /** What `plan` and the result should say about this table. */
  readonly warnings: readonly string[];
  /** Set where the source leaves the job's `filter` to the sink. Rows then end with these columns, which are not kept. */
  readonly filterColumns?: readonly SourceColumn[] | undefined;
  /** Chunks of an earlier snapshot are kept only while the layout and this stay the same. So it holds no estimate. */
  readonly detail: Detail;
}

export interface DescribeRequest {
  readonly spec: TableSpec;
  readonly snapshot?: Snapshot | undefined;
  /** A quick description, for `plan` and the first check. Where types must be inferred, a sample will do. */
  readonly preview: boolean;
  /** The columns of the target table, where it exists. Only a source with no types of its own asks. */
  targetColumns(): Promise<readonly CqlColumn[] | undefined>;
}

export interface TableRequest<Detail> {
  readonly jobName: string;
  readonly spec: TableSpec;
  readonly table: SourceTable<Detail>;
  /** Absent in `plan`, and with `read.snapshot: false`. */
  readonly snapshot?: Snapshot | undefined;
}

export interface Split<Chunk> {
  /** The method that was chosen, and why if it is a fallback: `plan` prints it. */
  readonly method: string;
  readonly chunks: readonly Chunk[];
}

export interface ChunkRequest<Detail, Chunk> extends TableRequest<Detail> {
  readonly chunk: Chunk;
  readonly index: number;
  /** The last position that an earlier attempt gave to `sink.checkpoint` and that was kept. */
  readonly resumeAt?: unknown;
}

export interface Snapshot {
  readonly id: string;
  /** Microseconds since 1970: no later than the moment that the snapshot shows. */
  readonly time: string;
}

export interface HeldSnapshot extends Snapshot {
  release(): Promise<void>;
}

export interface Snapshots<Detail, Chunk> {
  /** One snapshot for all these tables. It lasts until it is released, or the process that took it ends. */
  take(tables: readonly TableSpec[]): Promise<HeldSnapshot>;
  isAlive(snapshot: Snapshot): Promise<boolean>;
  /**
   * A cheap value that is equal under two snapshots only if the chunk's rows are. Undefined where there is none, and
   * the chunk is then read again under a new snapshot.
   */
  fingerprint?(request: ChunkRequest<Detail, Chunk>, task: Task): Promise<string | undefined>;
}
