/**
 * Checks that a range of the old table did not change between two scans, apart from expiry. A delete leaves nothing to
 * read, so the scans compare sums of hashes. Expiring cells are summed for a series of future times (horizons), and the
 * comparison uses the first horizon that has not passed.
 */

import { createHash } from 'node:crypto';
import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import { clusterTime } from '../../../connectors/cassandra/cluster/server-clock';
import { NOW_SELECTOR } from '../../../connectors/cassandra/cql/cell-metadata';
import { NEVER } from '../../../connectors/cassandra/cql/operation';
import { selectorsOf } from '../../../connectors/cassandra/cql/statements';
import { type StoredCell, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { latest } from '../../../connectors/cassandra/cql/timestamps';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type Cell, joinCells, splitElements } from '../../../model/values/elements';
import { fullScan, type Scanner } from './full-scan';
import { coordinatorSession } from './sessions';
import { readsElementTimes } from './set-up';

/** Two reads of one expiry differ by the TTL's rounding and the server's time for a page, which is at most this. */
const MARGIN_MS = 15_000;
const HORIZONS_MS = Array.from({ length: 22 }, (_, index) => 32_000 * 2 ** index);
const MAX_BORDERLINE = 10_000;
const PAGE_ROWS = 1000;

/** Plain JSON. It holds hashes and times, and no values. */
export interface Fingerprint {
  /** The latest write time that is not in the future. */
  readonly newest: string;
  /** The sum for the cells that never expire. */
  readonly lasting: string;
  /** The sum for keys and values whose expiry cannot be read. Absent where anything in the range expires. */
  readonly untimed?: string | undefined;
  /** For each horizon: the sum of the cells that expire after it, and the cells that expire too near it to classify. */
  readonly horizons: readonly { readonly at: number; readonly sum: string; readonly borderline: readonly string[] }[];
}

export type Change = 'none' | 'written' | 'deleted';

export async function takeFingerprint(scanner: Scanner, table: TableSchema, range: TokenRange): Promise<Fingerprint> {
  const start = await clusterTime(scanner.cluster);
  const sums = HORIZONS_MS.map((span) => ({ at: start + span, sum: 0n, borderline: [] as string[] }));
  const totals = await sumRange(scanner, table, range, (hash, expires) => {
    for (const horizon of sums) {
      if (expires > horizon.at + MARGIN_MS) horizon.sum += hash;
      else if (expires >= horizon.at - MARGIN_MS && horizon.borderline.length <= MAX_BORDERLINE)
        horizon.borderline.push(String(hash));
    }
  });
  const horizons = sums.filter(({ borderline }) => borderline.length <= MAX_BORDERLINE);
  return { ...totals, horizons: horizons.map((horizon) => ({ ...horizon, sum: String(horizon.sum) })) };
}

/** What has happened to the range since the fingerprint was taken. */
export async function changeSince(
  scanner: Scanner,
  table: TableSchema,
  range: TokenRange,
  before: Fingerprint,
): Promise<Change> {
  const sums = before.horizons.map(({ at, sum, borderline }) => ({
    at,
    rest: BigInt(sum),
    skip: new Set(borderline),
  }));
  const after = await sumRange(scanner, table, range, (hash, expires) => {
    const text = String(hash);
    for (const horizon of sums) if (expires > horizon.at && !horizon.skip.has(text)) horizon.rest -= hash;
  });
  if (BigInt(after.newest) > BigInt(before.newest)) return 'written';
  const end = await clusterTime(scanner.cluster);
  const rests = [
    BigInt(before.lasting) - BigInt(after.lasting),
    before.untimed === undefined ? 0n : BigInt(before.untimed) - BigInt(after.untimed ?? 0),
    sums.find(({ at }) => at > end)?.rest ?? 0n,
  ];
  const rest = rests.find((difference) => difference !== 0n);
  return rest === undefined ? 'none' : rest > 0n ? 'deleted' : 'written';
}

function hashOf(parts: readonly Cell[]): bigint {
  return createHash('sha1').update(joinCells(parts)).digest().readBigUInt64BE();
}

/** Elements are hashed one by one, since how they are grouped depends on when they were read. */
function hashesOf(key: readonly Cell[], columns: readonly CqlColumn[], cell: StoredCell): bigint[] {
  const type = columns.find(({ name }) => name === cell.column)?.type;
  const identity = [...key, Buffer.from(`${cell.timestamp} ${cell.column}`)];
  if (cell.action === 'set' || !type) return [hashOf([...identity, cell.value])];
  return splitElements(type, cell.value).map((element) => hashOf([...identity, element]));
}

async function sumRange(
  scanner: Scanner,
  table: TableSchema,
  range: TokenRange,
  onExpiring: (hash: bigint, expires: number) => void,
): Promise<Pick<Fingerprint, 'newest' | 'lasting' | 'untimed'>> {
  const keyColumns = table.columns.filter(isKeyColumn);
  const partitionLength = withRole(keyColumns, 'partition').length;
  const valueColumns = withRole(table.columns, 'regular', 'static');
  const hasElementTimes = await readsElementTimes(coordinatorSession(scanner.cluster.client), table);
  const unreadable = valueColumns.filter(({ type }) => !hasElementTimes && isMultiCell(type));
  const readable = valueColumns.filter((column) => !unreadable.includes(column));
  const statics = new Set(withRole(valueColumns, 'static').map(({ name }) => name));
  const selectors = [NOW_SELECTOR, ...selectorsOf([...keyColumns, ...unreadable]), ...storedSelectors(readable)];
  let [newest, lasting, untimed, rows] = [0n, 0n, 0n, 0];
  let anyExpires = Number(table.options.default_time_to_live ?? 0) > 0;
  let partition: Buffer = Buffer.alloc(0);

  for await (const page of fullScan(scanner, { table, selectors, pageRows: PAGE_ROWS }, range)) {
    for (const [time, ...selected] of page) {
      const now = Number(time?.readBigInt64BE());
      const key = selected.slice(0, keyColumns.length);
      const partitionKey = key.slice(0, partitionLength);
      // Every row repeats the statics, which must count once however many rows expire.
      const isFirst = !partition.equals(joinCells(partitionKey));
      partition = joinCells(partitionKey);
      const { cells } = storedRow(readable, selected.slice(keyColumns.length + unreadable.length), now);
      untimed += hashOf(selected.slice(0, keyColumns.length + unreadable.length));
      for (const cell of cells.filter(({ column }) => isFirst || !statics.has(column))) {
        if (cell.timestamp < BigInt(now + MARGIN_MS) * 1000n) newest = latest([newest, cell.timestamp]);
        anyExpires ||= cell.expires !== NEVER;
        for (const hash of hashesOf(statics.has(cell.column) ? partitionKey : key, readable, cell)) {
          if (cell.expires === NEVER) lasting += hash;
          else onExpiring(hash, cell.expires);
        }
      }
    }
    rows += page.length;
    scanner.task?.advance({ rows });
    await scanner.task?.pace(page.length);
  }
  return { newest: String(newest), lasting: String(lasting), untimed: anyExpires ? undefined : String(untimed) };
}
