/** A snapshot is an SCN. Oracle's undo keeps it, so it needs no holder and outlives a crash. */
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, RefusedError, TransientError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { parseDateTime, toMicroseconds } from '../../model/values/times';
import type { Snapshot } from '../source/source';
import { NO_ROWS } from './describe';
import { reasonOf } from './driver/errors';
import { ifAllowed, type OracleSession } from './driver/session';
import { type FromItem, fromItemOf, nameOf, select } from './selection';
import { standbyRole, timeOfScn } from './standby';
import { dateTimeText, scalarSql } from './values';

const action = 'read the current SCN';
const EXACT_SCNS = ['SELECT current_scn FROM v$database', 'SELECT DBMS_FLASHBACK.GET_SYSTEM_CHANGE_NUMBER FROM dual'];
/** Needs no grant, but gives an SCN of some seconds ago. Both times are on the server's own clock face. */
const RECENT_SCN = `SELECT TIMESTAMP_TO_SCN(SYSTIMESTAMP) AS recent,
  ${scalarSql('SCN_TO_TIMESTAMP(TIMESTAMP_TO_SCN(SYSTIMESTAMP))', 'timestamp')} AS shows,
  ${scalarSql('SYSTIMESTAMP', 'timestamp')} AS asked FROM dual`;
const WAIT_MS = 1000;
const WAITS = 20;
const OR_DO_WITHOUT = 'or set read.snapshot: false to read each chunk as it is at the time.';
/** Oracle knows a table's last DDL only to some seconds, and refuses an SCN that may precede it. */
const TOO_NEAR_DDL = 'ORA-01466';

export async function takeSnapshot(session: OracleSession, tables: readonly TableSpec[]): Promise<Snapshot> {
  const origins: FromItem[] = [];
  for (const table of tables) origins.push(await fromItemOf(session, table));
  const isStandby = (await standbyRole(session)) !== undefined;
  const needsScnTime = isStandby && tables.some(({ write }) => write?.timestamp === undefined);
  for (let waits = 0; ; waits++) {
    const now = await timeNow(session);
    // A standby's SCN may never reach the moment of asking.
    const id = (await exactScn(session)) ?? (isStandby ? (await recentScn(session)).id : await awaitedScn(session));
    const shown = needsScnTime ? await timeOfScn(session, id) : now;
    const snapshot = { id, time: String(earlier(shown, now)) };
    await session.renewTransaction();
    try {
      for (const origin of origins) await checkFlashback(session, origin, snapshot);
      return snapshot;
    } catch (error) {
      if (codeOf(error) !== TOO_NEAR_DDL) throw error;
      if (waits === WAITS) throw new TransientError(`A table keeps being altered (${TOO_NEAR_DDL}). Let that end.`);
    }
    await sleep(WAIT_MS);
  }
}

/** Why a snapshot of this table would be refused, for `plan` to say. It waits for nothing. */
export async function snapshotRefusal(session: OracleSession, origin: FromItem): Promise<string | undefined> {
  try {
    const id = (await exactScn(session)) ?? (await recentScn(session)).id;
    await checkFlashback(session, origin, { id, time: '0' });
    return undefined;
  } catch (error) {
    if (!(error instanceof RefusedError)) throw error;
    return codeOf(error) === TOO_NEAR_DDL ? undefined : error.message;
  }
}

/** Read before the SCN, and on whichever clock is behind, so that a write after the SCN has a later time. */
async function timeNow(session: OracleSession): Promise<bigint> {
  const own = BigInt(Date.now()) * 1000n;
  return earlier(own, await serverTime(session));
}

function earlier(a: bigint, b: bigint): bigint {
  return a - b < 0n ? a : b;
}

/** Microseconds since 1970. */
export async function serverTime(session: OracleSession): Promise<bigint> {
  const text = await session.value({ sql: `SELECT ${scalarSql('SYSTIMESTAMP', 'instant')} FROM dual`, action });
  return toMicroseconds(parseDateTime(dateTimeText(text ?? '')));
}

async function exactScn(session: OracleSession): Promise<string | undefined> {
  for (const sql of EXACT_SCNS) {
    const scn = await ifAllowed(session.value({ sql, action }));
    // A standby that is only mounted has the SCN 0.
    if (scn && scn !== '0') return scn;
  }
  return undefined;
}

/** Waits until the recent SCN shows a moment after the first asking, so that it misses no earlier commit. */
async function awaitedScn(session: OracleSession): Promise<string> {
  const { asked } = await recentScn(session);
  for (let waits = 0; waits < WAITS; waits++) {
    await sleep(WAIT_MS);
    const { id, shows } = await recentScn(session);
    if (shows > asked) return id;
  }
  throw noScn();
}

async function recentScn(session: OracleSession): Promise<{ id: string; shows: string; asked: string }> {
  const [{ RECENT, SHOWS, ASKED } = {}] = (await ifAllowed(session.rows({ sql: RECENT_SCN, action }))) ?? [];
  if (!RECENT || !SHOWS || !ASKED) throw noScn();
  return { id: RECENT, shows: SHOWS, asked: ASKED };
}

function noScn(): RefusedError {
  return new RefusedError(
    "A snapshot needs Oracle's current SCN, which this user cannot read. " +
      `Run GRANT EXECUTE ON DBMS_FLASHBACK, and GRANT FLASHBACK on each table, for this user; ${OR_DO_WITHOUT}`,
  );
}

async function checkFlashback(session: OracleSession, origin: FromItem, snapshot: Snapshot): Promise<void> {
  try {
    // Only a statement that touches a row meets a recent DDL, but the first row of a view or a query may be slow.
    await session.run(
      select('1', { origin, snapshot, conditions: origin.kind === 'heap' ? ['ROWNUM <= 1'] : NO_ROWS }),
    );
  } catch (error) {
    if (!(error instanceof RefusedError) || codeOf(error) === TOO_NEAR_DDL) throw error;
    const tables = origin.kind === 'query' ? 'each of its tables' : nameOf(origin);
    throw new RefusedError(
      `A snapshot reads ${nameOf(origin)} as of one SCN, which Oracle refuses (${reasonOf(error)}). ` +
        `Run GRANT FLASHBACK ON ${tables} for this user, ${OR_DO_WITHOUT}`,
    );
  }
}
