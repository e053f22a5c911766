import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { stack } from '../stack';

export interface ReadCell {
  readonly bytes: string | null;
  /** One for the cell, or for each element. Absent where the server shows none. */
  readonly metadata?: [writeTime: string, expiry: number | null][];
}

export interface ReadTable {
  readonly definition: string;
  readonly rows: Record<string, ReadCell>[];
}

/** A TTL is whole seconds, and is counted anew by the write and by each of the two reads. */
const EXPIRY_SLACK = 2;

/** Tables as the Python driver reads them. */
export async function readWithPython(
  url: string,
  keyspace: string,
  tables: string[],
): Promise<Record<string, ReadTable>> {
  const script = join(__dirname, 'read_cells.py');
  const { stdout } = await promisify(execFile)(stack.python, [script, url, stack.caFile, keyspace, ...tables], {
    maxBuffer: 1 << 28,
  });
  return JSON.parse(stdout);
}

/** Each cell of the source whose bytes, write times or expiries are others in the copy. Rows are paired by their order. */
export function differences(source: ReadTable['rows'], copy: ReadTable['rows']) {
  if (source.length !== copy.length) return [{ rows: source.length, copiedRows: copy.length }];
  return source.flatMap((cells, row) =>
    Object.entries(cells)
      .filter(([column, cell]) => !isSame(cell, copy[row][column]))
      .map(([column, cell]) => ({ row, column, cell, copied: copy[row][column] })),
  );
}

function isSame({ bytes, metadata }: ReadCell, copy: ReadCell): boolean {
  if (bytes !== copy.bytes) return false;
  if (!metadata) return true;
  return (
    metadata.length === copy.metadata.length &&
    metadata.every(([writeTime, expiry], index) => {
      const [copiedTime, copiedExpiry] = copy.metadata[index];
      return writeTime === copiedTime && Math.abs((expiry ?? 0) - (copiedExpiry ?? 0)) <= EXPIRY_SLACK;
    })
  );
}
