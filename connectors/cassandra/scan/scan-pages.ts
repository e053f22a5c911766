import { setTimeout as sleep } from 'node:timers/promises';
import { type BackOff, backOffDelay } from '../../../model/concurrency/back-off';
import { cqlTable } from '../../../model/cql/cql-names';
import type { TableSchema } from '../../../model/cql/table-schema';
import { messageOf, RefusedError, TransientError } from '../../../model/errors/errors';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import type { Cell } from '../../../model/values/elements';
import type { Cluster } from '../cluster/cluster';
import type { Ring, TokenRange } from '../cluster/ring';
import { hasCode, isTransient } from '../cql/errors';
import { type Statement, select, whereInRange } from '../cql/statements';
import type { Page } from '../wire/protocol';
import { PageSizer } from './page-sizer';

const MAX_FAILURES = 8;
const BACK_OFF: BackOff = { firstMs: 40, maxMs: 10_000, jitter: 1 / 3 };
const MAX_REREADS = 2;

/** Plain JSON. It holds a row's key, so it belongs in staging and never in a heartbeat. */
export interface ScanPosition {
  readonly pagingState: string;
}

export interface ScanRequest {
  readonly table: TableSchema;
  readonly selectors: readonly string[];
  readonly range: TokenRange;
  /** One row for each partition. */
  readonly distinct?: boolean | undefined;
  /** Only an optimization, dropped at the first failure: a search for rare rows can exceed any timeout. */
  readonly filter?: Statement | undefined;
  readonly consistency?: Consistency | undefined;
  /** The maximum number of rows in a page. */
  readonly pageSize?: number | undefined;
  readonly resume?: ScanPosition | undefined;
  /** Whether the next page is read while the caller works on this one. The default is true. */
  readonly prefetch?: boolean | undefined;
  /** Whether a page that took this long to arrive should be read again. It is reread at most twice. */
  readonly needsRereading?: ((page: Page, milliseconds: number) => boolean) | undefined;
}

interface ScannedPage extends Page {
  /** Where the rows after this page begin. The last page has none. */
  readonly position: ScanPosition | undefined;
}

/** The rows of a token range, in token order. Failed reads are retried with smaller pages. */
export async function* scanPages(cluster: Cluster, request: ScanRequest, task?: Task): AsyncGenerator<ScannedPage> {
  const { resume, prefetch = true } = request;
  const scan = new RangeScan(cluster, request, task);
  try {
    let next: Promise<Page> | undefined = scan.fetch(resume && Buffer.from(resume.pagingState, 'base64'));
    while (next) {
      const page: Page = await next;
      next = prefetch ? page.pagingState && scan.fetch(page.pagingState) : undefined;
      // Its failure is thrown by the next iteration, or ignored if the caller stops here.
      next?.catch(() => {});
      task?.advance();
      yield { ...page, position: page.pagingState && { pagingState: page.pagingState.toString('base64') } };
      next ??= page.pagingState && scan.fetch(page.pagingState);
    }
  } finally {
    scan.isAbandoned = true;
  }
}

class RangeScan {
  isAbandoned = false;
  readonly #sizer: PageSizer;
  #filter: Statement | undefined;
  #ring: Ring | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly request: ScanRequest,
    private readonly task: Task | undefined,
  ) {
    this.#sizer = new PageSizer(request.pageSize);
    this.#filter = request.filter;
  }

  async fetch(pagingState: Buffer | undefined): Promise<Page> {
    for (let failures = 0; ; failures++) {
      this.task?.signal.throwIfAborted();
      try {
        const page = await this.#read(pagingState);
        this.#sizer.succeeded(page);
        return page;
      } catch (error) {
        if (this.#filter && !this.isAbandoned) {
          this.#filter = undefined;
          continue;
        }
        const tooManyTombstones = hasCode(error, 'readFailure') && /tombstone/i.test(messageOf(error));
        const isFinal = tooManyTombstones ? this.#sizer.rows === 1 : !isTransient(error) || failures >= MAX_FAILURES;
        if (isFinal || this.isAbandoned) throw this.#failure(error, tooManyTombstones);
        this.#sizer.failed();
        this.task?.advance();
        if (!tooManyTombstones) await sleep(backOffDelay(BACK_OFF, failures));
      }
    }
  }

  async #read(pagingState: Buffer | undefined): Promise<Page> {
    const { table, selectors, range, distinct, consistency, needsRereading } = this.request;
    const { wire } = this.cluster;
    this.#ring ??= await this.cluster.ring(table.keyspace);
    const { query, params } = select({ table, selectors, distinct, where: whereInRange(table, range, this.#filter) });
    const statement = await wire.prepare(query);

    const pageSize = Math.min(this.#sizer.rows, Math.ceil(this.task?.rate() || Number.POSITIVE_INFINITY));
    const options = { consistency, pageSize, pagingState, replicas: this.#ring.replicasOf(range.end) };
    for (let rereads = 0; ; rereads++) {
      const sentAt = performance.now();
      const page = await wire.execute(statement, params as Cell[], options);
      // Any result other than rows would be mistaken for an empty last page.
      if (page.columnCount === 0)
        throw new TransientError(`A node answered a read of ${cqlTable(table)} without a result set.`);
      if (rereads === MAX_REREADS || !needsRereading?.(page, performance.now() - sentAt)) return page;
    }
  }

  #failure(error: unknown, tooManyTombstones: boolean): Error {
    // Before 4.0 a node does not say why a read failed.
    const mayBeTombstones = hasCode(error, 'readFailure') && this.cluster.majorVersion < 4;
    if (!tooManyTombstones && !mayBeTombstones) return this.cluster.failure(error);
    const { table, range } = this.request;
    return new RefusedError(
      `${cqlTable(table)} cannot be read between the tokens ${range.start} and ${range.end}: ` +
        `${tooManyTombstones ? '' : 'most likely '}more tombstones lie between two of its rows than a node will read. ` +
        'Compact the table once its gc_grace_seconds have passed, or raise tombstone_failure_threshold on the nodes.',
    );
  }
}
