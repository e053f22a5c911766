/**
 * The part of CQL's native protocol, version 4, that reads and writes rows. The driver is not used for that: it cannot
 * return raw cells, it misreads a list that holds a null, and its encoding costs as much as all other work on a row.
 */

import type { Consistency } from '../../../model/job/schema';
import { type BoundValue, ByteWriter } from '../../../model/values/byte-writer';
import { type Cell, splitCells } from '../../../model/values/elements';
import { CONSISTENCY_CODES } from '../cql/cql-session';

export const OPCODES = {
  error: 0x00,
  startup: 0x01,
  authenticate: 0x03,
  prepare: 0x09,
  execute: 0x0a,
  batch: 0x0d,
  authResponse: 0x0f,
} as const;

export const DEFAULT_CONSISTENCY: Consistency = 'LOCAL_QUORUM';

export interface PreparedStatement {
  readonly cql: string;
  readonly id: Buffer;
}

export interface ReadOptions {
  readonly consistency?: Consistency | undefined;
  readonly pageSize?: number | undefined;
  readonly pagingState?: Buffer | undefined;
}

export function executeBody({ id }: PreparedStatement, values: readonly BoundValue[], options: ReadOptions): Buffer {
  const { consistency = DEFAULT_CONSISTENCY, pageSize, pagingState } = options;
  const [hasValues, skipsMetadata, isPaged, resumes] = [0x01, 0x02, 0x04, 0x08];
  const body = new ByteWriter().shortBytes(id).short(CONSISTENCY_CODES[consistency]);
  body.byte(hasValues | skipsMetadata | (pageSize ? isPaged : 0) | (pagingState ? resumes : 0)).short(values.length);
  for (const value of values) body.value(value);
  if (pageSize) body.int(pageSize);
  if (pagingState) body.value(pagingState);
  return body.finish();
}

/** One page of a result. More pages may follow an empty one. */
export interface Page {
  readonly rowCount: number;
  readonly columnCount: number;
  /** The cells, row by row. Each is prefixed with its 32-bit length, which is negative for null. */
  readonly cells: Buffer;
  readonly pagingState: Buffer | undefined;
}

export function parsePage(result: Buffer): Page {
  const [rowsKind, hasMorePages, hasNoMetadata] = [2, 0x02, 0x04];
  if (result.readInt32BE(0) !== rowsKind)
    return { rowCount: 0, columnCount: 0, cells: Buffer.alloc(0), pagingState: undefined };
  const [flags, columnCount] = [result.readInt32BE(4), result.readInt32BE(8)];
  if (!(flags & hasNoMetadata)) throw new Error('The server sent column descriptions that were not asked for.');
  const stateLength = flags & hasMorePages ? result.readInt32BE(12) : undefined;
  const at = stateLength === undefined ? 12 : 16 + stateLength;
  const pagingState = stateLength === undefined ? undefined : Buffer.from(result.subarray(16, at));
  return { rowCount: result.readInt32BE(at), columnCount, cells: result.subarray(at + 4), pagingState };
}

export function rowsOf({ rowCount, columnCount, cells }: Page): Cell[][] {
  const all = splitCells(cells);
  return Array.from({ length: rowCount }, (_, row) => all.slice(row * columnCount, (row + 1) * columnCount));
}

/** An error response from a node. `cassandraFailure` turns it into a message for users. */
export class ServerError extends Error {
  readonly code: number;
  /** What follows the message. For an unprepared statement, its ID. */
  readonly detail: Buffer;

  constructor(body: Buffer) {
    const end = 6 + body.readUInt16BE(4);
    super(body.toString('utf8', 6, end));
    this.code = body.readInt32BE(0);
    this.detail = body.subarray(end);
  }
}
