import type { DatabaseConfig } from '../../model/connections/config';
import type { ListedTable } from '../../model/job/table-names';
import type { Task } from '../../model/task/task';
import type { ChunkSink } from '../source/sink';
import type {
  ChunkRequest,
  DescribeRequest,
  Snapshots,
  Source,
  SourceTable,
  Split,
  TableRequest,
} from '../source/source';
import { databaseIdentity, listTables } from './catalog';
import { describeTable, type OracleDetail } from './describe';
import { OraclePool } from './driver/pool';
import type { SessionLabel } from './driver/session';
import { readChunk } from './read';
import { countRows, isTable } from './selection';
import { tableSize } from './size';
import { serverTime, snapshotRefusal, takeSnapshot } from './snapshots';
import { type OracleChunk, splitTable } from './split';

export class OracleSource implements Source<OracleDetail, OracleChunk> {
  readonly engine = 'oracle';
  readonly #pool: OraclePool;

  readonly snapshots: Snapshots<OracleDetail, OracleChunk> = {
    take: async (tables) => ({
      ...(await this.#pool.use({ action: 'snapshot' }, undefined, (session) => takeSnapshot(session, tables))),
      release: async () => {},
    }),
    // Only a read can show whether Oracle still has the undo for an SCN.
    isAlive: async () => true,
  };

  constructor(config: DatabaseConfig) {
    this.#pool = new OraclePool(config);
  }

  check(): Promise<void> {
    return this.#pool.use({ action: 'check' }, undefined, async () => {});
  }

  async clock(): Promise<number> {
    return Number((await this.#pool.use({ action: 'clock' }, undefined, serverTime)) / 1000n);
  }

  identity(): Promise<string> {
    return this.#pool.use({ action: 'check' }, undefined, databaseIdentity);
  }

  list(wildcard: string): Promise<ListedTable[]> {
    return this.#pool.use({ action: 'list' }, undefined, (session) => listTables(session, wildcard));
  }

  describe({ spec, preview }: DescribeRequest, task: Task): Promise<SourceTable<OracleDetail>> {
    return this.#pool.use({ table: spec.name, action: 'describe' }, task, async (session) => {
      const table = await describeTable(session, spec);
      const asksFlashback = preview && spec.read?.snapshot !== false;
      const refusal = asksFlashback ? await snapshotRefusal(session, table.detail.origin) : undefined;
      return refusal ? { ...table, warnings: [...table.warnings, `an export would fail. ${refusal}`] } : table;
    });
  }

  split(request: TableRequest<OracleDetail>, task: Task): Promise<Split<OracleChunk>> {
    return this.#pool.use(labelOf(request, 'split'), task, (session) => task.waitFor(splitTable(session, request)));
  }

  read(request: ChunkRequest<OracleDetail, OracleChunk>, sink: ChunkSink, task: Task): Promise<void> {
    const label = labelOf(request, `chunk ${request.index}`);
    return this.#pool.use(label, task, (session) => readChunk(session, request, sink, task));
  }

  count(request: TableRequest<OracleDetail>, task: Task): Promise<number> {
    const { table, spec, snapshot } = request;
    const selection = { fromItem: table.detail.origin, filter: spec.filter, snapshot };
    return this.#pool.use(labelOf(request, 'count'), task, (session) => task.waitFor(countRows(session, selection)));
  }

  async size({ detail: { origin } }: SourceTable<OracleDetail>): ReturnType<typeof tableSize> {
    if (!isTable(origin)) return undefined;
    return this.#pool.use({ action: 'size' }, undefined, (session) => tableSize(session, origin));
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}

function labelOf({ jobName, spec }: TableRequest<OracleDetail>, action: string): SessionLabel {
  return { job: jobName, table: spec.name, action };
}
