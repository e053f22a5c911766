/**
 * Proof that a range of the old table did not change between two scans, expiry aside. A delete leaves nothing to
 * read, so the scans compare sums of hashes. Expiring cells are summed for a ladder of horizons, and the comparison
 * uses the first horizon that still lies ahead.
 */

import { createHash } from 'node:crypto';
import type { TokenRange } from '../../../connectors/cassandra/cluster/ring';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { NEVER } from '../../../connectors/cassandra/cql/operation';
import { selectFirst, selectPages } from '../../../connectors/cassandra/cql/select';
import { selectorsOf } from '../../../connectors/cassandra/cql/statements';
import { type StoredCell, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { latest } from '../../../connectors/cassandra/cql/timestamps';
import { isMultiCell } from '../../../model/cql/cql-type';
import { type CqlColumn, isKeyColumn, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { type Cell, joinCells, splitElements } from '../../../model/values/elements';
import { readsElementTimes } from './set-up';
import { whereInRange } from './token-range';

/** Two readings of one expiry differ by the TTL's rounding and a page's time in the server, and by no more than this. */
const MARGIN_MS = 15_000;
const LADDER_MS = Array.from({ length: 22 }, (_, rung) => 32_000 * 2 ** rung);
const MOST_BORDERLINE = 10_000;

/** Plain JSON. It holds hashes and times, and no values. */
export interface Fingerprint {
  /** The latest write time that is not in the future. */
  readonly newest: string;
  /** Of the cells that never expire. */
  readonly lasting: string;
  /** Of what has no readable expiry, such as a row without cells. Absent where anything in the range expires. */
  readonly untimed?: string | undefined;
  /** For each horizon: the sum of the cells that outlive it, and those that expire too near it to be placed. */
  readonly horizons: readonly { readonly at: number; readonly sum: string; readonly borderline: readonly string[] }[];
}

export interface Scan {
  readonly session: CqlSession;
  readonly table: TableSchema;
  readonly onPage: (rows: number) => Promise<void>;
}

export async function takeFingerprint(scan: Scan, range: TokenRange): Promise<Fingerprint> {
  const start = await serverTime(scan.session);
  const ladder = LADDER_MS.map((span) => ({ at: start + span, sum: 0n, borderline: [] as string[] }));
  const totals = await sumRange(scan, range, (hash, expires) => {
    for (const horizon of ladder) {
      if (expires > horizon.at + MARGIN_MS) horizon.sum += hash;
      else if (expires >= horizon.at - MARGIN_MS && horizon.borderline.length <= MOST_BORDERLINE)
        horizon.borderline.push(String(hash));
    }
  });
  const horizons = ladder.filter(({ borderline }) => borderline.length <= MOST_BORDERLINE);
  return { ...totals, horizons: horizons.map((horizon) => ({ ...horizon, sum: String(horizon.sum) })) };
}

/** What has happened to the range since the fingerprint was taken. */
export async function changeSince(
  scan: Scan,
  range: TokenRange,
  before: Fingerprint,
): Promise<'none' | 'written' | 'deleted'> {
  const ladder = before.horizons.map(({ at, sum, borderline }) => ({
    at,
    rest: BigInt(sum),
    skip: new Set(borderline),
  }));
  const after = await sumRange(scan, range, (hash, expires) => {
    const text = String(hash);
    for (const horizon of ladder) if (expires > horizon.at && !horizon.skip.has(text)) horizon.rest -= hash;
  });
  if (BigInt(after.newest) > BigInt(before.newest)) return 'written';
  const end = await serverTime(scan.session);
  const rests = [
    BigInt(before.lasting) - BigInt(after.lasting),
    before.untimed === undefined ? 0n : BigInt(before.untimed) - BigInt(after.untimed ?? 0),
    ladder.find(({ at }) => at > end)?.rest ?? 0n,
  ];
  const rest = rests.find((difference) => difference !== 0n);
  return rest === undefined ? 'none' : rest > 0n ? 'deleted' : 'written';
}

const NOW = 'toUnixTimestamp(now())';

async function serverTime(session: CqlSession): Promise<number> {
  const [now] = await selectFirst(session, { table: { keyspace: 'system', table: 'local' }, selectors: [NOW] });
  return Number(now?.readBigInt64BE());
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
  { session, table, onPage }: Scan,
  range: TokenRange,
  onExpiring: (hash: bigint, expires: number) => void,
): Promise<Pick<Fingerprint, 'newest' | 'lasting' | 'untimed'>> {
  const keyColumns = table.columns.filter(isKeyColumn);
  const partitionLength = withRole(keyColumns, 'partition').length;
  const valued = withRole(table.columns, 'regular', 'static');
  const opaque = (await readsElementTimes(session, table)) ? [] : valued.filter(({ type }) => isMultiCell(type));
  const timed = valued.filter((column) => !opaque.includes(column));
  const statics = new Set(withRole(valued, 'static').map(({ name }) => name));
  const selectors = [NOW, ...selectorsOf([...keyColumns, ...opaque]), ...storedSelectors(timed)];
  let [newest, lasting, untimed, rows] = [0n, 0n, 0n, 0];
  let anyExpires = Number(table.options.default_time_to_live ?? 0) > 0;
  let partition: Buffer = Buffer.alloc(0);

  for await (const page of selectPages(session, { table, selectors, where: whereInRange(table, range) })) {
    for (const [time, ...selected] of page) {
      const now = Number(time?.readBigInt64BE());
      const key = selected.slice(0, keyColumns.length);
      const partitionKey = key.slice(0, partitionLength);
      // Every row repeats the statics, which must count once however many rows expire.
      const isFirst = !partition.equals(joinCells(partitionKey));
      partition = joinCells(partitionKey);
      const { cells } = storedRow(timed, selected.slice(keyColumns.length + opaque.length), now);
      untimed += hashOf(selected.slice(0, keyColumns.length + opaque.length));
      for (const cell of cells.filter(({ column }) => isFirst || !statics.has(column))) {
        if (cell.timestamp < BigInt(now + MARGIN_MS) * 1000n) newest = latest([newest, cell.timestamp]);
        anyExpires ||= cell.expires !== NEVER;
        for (const hash of hashesOf(statics.has(cell.column) ? partitionKey : key, timed, cell)) {
          if (cell.expires === NEVER) lasting += hash;
          else onExpiring(hash, cell.expires);
        }
      }
    }
    rows += page.length;
    await onPage(rows);
  }
  return { newest: String(newest), lasting: String(lasting), untimed: anyExpires ? undefined : String(untimed) };
}
