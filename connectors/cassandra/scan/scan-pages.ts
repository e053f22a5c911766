import { setTimeout as sleep } from 'node:timers/promises';
import { cqlTable } from '../../../model/cql/cql-names';
import { columnList, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { messageOf, RefusedError, TransientError } from '../../../model/errors/errors';
import type { Consistency } from '../../../model/job/schema';
import type { Task } from '../../../model/task/task';
import { encodeInt64 } from '../../../model/values/scalars';
import type { Cluster } from '../cluster/cluster';
import type { Ring, TokenRange } from '../cluster/ring';
import { ERROR_CODES, isTransient, serverCodeOf } from '../cql/errors';
import type { Page } from '../wire/protocol';
import { PageSizer } from './page-sizer';

const MAX_FAILURES = 8;
const FIRST_PAUSE_MS = 50;
const MAX_REREADS = 2;

/** Plain JSON. It holds a row's key, so it belongs in staging and never in a heartbeat. */
export interface ScanPosition {
  readonly pagingState: string;
}

/** A further condition, which the server applies with ALLOW FILTERING. */
export interface ScanCondition {
  readonly cql: string;
  /** One for each `?`. */
  readonly values: readonly Buffer[];
  /** It only saves work, and is dropped at the first failure: a search for rare rows can outlast any timeout. */
  readonly isOptional?: boolean;
}

export interface ScanRequest {
  readonly table: TableSchema;
  readonly selectors: readonly string[];
  readonly range: TokenRange;
  readonly where?: ScanCondition | undefined;
  readonly consistency?: Consistency | undefined;
  /** The most rows in a page. */
  readonly pageSize?: number | undefined;
  readonly resume?: ScanPosition | undefined;
  /** Whether a page that took this long to arrive should be asked for again. It is, twice at most. */
  readonly needsRereading?: ((page: Page, milliseconds: number) => boolean) | undefined;
}

export interface ScannedPage extends Page {
  /** Where the rows after this page begin. The last page has none. */
  readonly position: ScanPosition | undefined;
}

/** The rows of a token range, in the ring's order. The next page is on its way while the caller works on this one. */
export async function* scanPages(cluster: Cluster, request: ScanRequest, task: Task): AsyncGenerator<ScannedPage> {
  const scan = new RangeScan(cluster, request, task);
  try {
    let next: Promise<Page> | undefined = scan.fetch(
      request.resume && Buffer.from(request.resume.pagingState, 'base64'),
    );
    while (next) {
      const page: Page = await next;
      next = page.pagingState && scan.fetch(page.pagingState);
      // Its failure is met at the next turn, or by nobody if the caller stops here.
      next?.catch(() => {});
      task.advance();
      yield { ...page, position: page.pagingState && { pagingState: page.pagingState.toString('base64') } };
    }
  } finally {
    scan.isAbandoned = true;
  }
}

class RangeScan {
  isAbandoned = false;
  readonly #cluster: Cluster;
  readonly #request: ScanRequest;
  readonly #task: Task;
  readonly #sizer: PageSizer;
  #where: ScanCondition | undefined;
  #ring: Ring | undefined;

  constructor(cluster: Cluster, request: ScanRequest, task: Task) {
    this.#cluster = cluster;
    this.#request = request;
    this.#task = task;
    this.#sizer = new PageSizer(request.pageSize);
    this.#where = request.where;
  }

  async fetch(pagingState: Buffer | undefined): Promise<Page> {
    for (let failures = 0; ; failures++) {
      this.#task.signal.throwIfAborted();
      try {
        const page = await this.#read(pagingState);
        this.#sizer.succeeded(page);
        return page;
      } catch (error) {
        if (this.#where?.isOptional && !this.isAbandoned) {
          this.#where = undefined;
          continue;
        }
        const metTombstones = isReadFailure(error) && /tombstone/i.test(messageOf(error));
        const isHopeless = metTombstones ? this.#sizer.rows === 1 : !isTransient(error) || failures >= MAX_FAILURES;
        if (isHopeless || this.isAbandoned) throw this.#failure(error, metTombstones);
        this.#sizer.failed();
        this.#task.advance();
        if (!metTombstones)
          await sleep(FIRST_PAUSE_MS * 2 ** Math.min(failures, MAX_FAILURES) * (0.5 + Math.random() / 2));
      }
    }
  }

  async #read(pagingState: Buffer | undefined): Promise<Page> {
    const { table, selectors, range, consistency, needsRereading } = this.#request;
    const { wire } = this.#cluster;
    this.#ring ??= await this.#cluster.ring(table.keyspace);
    const token = `token(${columnList(withRole(table.columns, 'partition'))})`;
    const further = this.#where ? ` AND ${this.#where.cql} ALLOW FILTERING` : '';
    const statement = await wire.prepare(
      `SELECT ${selectors.join(', ')} FROM ${cqlTable(table)} WHERE ${token} > ? AND ${token} <= ?${further}`,
    );
    const values = [encodeInt64(range.start), encodeInt64(range.end), ...(this.#where?.values ?? [])];
    const pageSize = Math.min(this.#sizer.rows, Math.ceil(this.#task.rate() || Number.POSITIVE_INFINITY));
    const options = { consistency, pageSize, pagingState, replicas: this.#ring.replicasOf(range.end) };
    for (let rereads = 0; ; rereads++) {
      const sentAt = performance.now();
      const page = await wire.execute(statement, values, options);
      // Any answer other than rows would pass for an empty last page.
      if (page.columnCount === 0)
        throw new TransientError(`A node answered a read of ${cqlTable(table)} with no rows result.`);
      if (rereads === MAX_REREADS || !needsRereading?.(page, performance.now() - sentAt)) return page;
    }
  }

  #failure(error: unknown, metTombstones: boolean): Error {
    // Before 4.0 a node does not say why a read failed.
    const mayBeTombstones = isReadFailure(error) && this.#cluster.majorVersion < 4;
    if (!metTombstones && !mayBeTombstones) return this.#cluster.failure(error);
    const { table, range } = this.#request;
    return new RefusedError(
      `${cqlTable(table)} cannot be read between the tokens ${range.start} and ${range.end}: ` +
        `${metTombstones ? '' : 'most likely '}more tombstones lie between two of its rows than a node will read. ` +
        'Compact the table once its gc_grace_seconds have passed, or raise tombstone_failure_threshold on the nodes.',
    );
  }
}

function isReadFailure(error: unknown): boolean {
  return serverCodeOf(error) === ERROR_CODES.readFailure;
}
