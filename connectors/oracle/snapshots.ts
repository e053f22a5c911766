/** A snapshot is an SCN. Oracle's undo data preserves it, so it needs no open session and survives a crash. */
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
/** Needs no grant, but gives an SCN of some seconds ago. Both times are in the server's local time. */
const RECENT_SCN = `SELECT TIMESTAMP_TO_SCN(SYSTIMESTAMP) AS recent,
  ${scalarSql('SCN_TO_TIMESTAMP(TIMESTAMP_TO_SCN(SYSTIMESTAMP))', 'timestamp')} AS scn_time,
  ${scalarSql('SYSTIMESTAMP', 'timestamp')} AS server_time FROM dual`;
const POLL_MS = 1000;
const MAX_POLLS = 20;
const OR_NO_SNAPSHOT = 'or set read.snapshot: false to read each chunk as it is at the time.';
/** Oracle records the time of a table's last DDL to within seconds, and refuses an SCN that may precede it. */
const TOO_NEAR_DDL = 'ORA-01466';

export async function takeSnapshot(session: OracleSession, tables: readonly TableSpec[]): Promise<Snapshot> {
  const fromItems: FromItem[] = [];
  for (const table of tables) fromItems.push(await fromItemOf(session, table));
  const isStandby = (await standbyRole(session)) !== undefined;
  const needsScnTime = isStandby && tables.some(({ write }) => write?.timestamp === undefined);
  for (let polls = 0; ; polls++) {
    const now = await timeNow(session);
    // A standby's SCN may never catch up with the current time, so do not wait for it.
    const id = (await exactScn(session)) ?? (isStandby ? (await recentScn(session)).id : await waitForScn(session));
    const dataTime = needsScnTime ? await timeOfScn(session, id) : now;
    const snapshot = { id, time: String(earlier(dataTime, now)) };
    await session.renewTransaction();
    try {
      for (const fromItem of fromItems) await checkFlashback(session, fromItem, snapshot);
      return snapshot;
    } catch (error) {
      if (codeOf(error) !== TOO_NEAR_DDL) throw error;
      if (polls === MAX_POLLS)
        throw new TransientError(`A table keeps being altered (${TOO_NEAR_DDL}). Wait for its DDL to finish.`);
    }
    await sleep(POLL_MS);
  }
}

/** Why a snapshot of this table would be refused, for `plan` to show. It does not wait or retry. */
export async function snapshotRefusal(session: OracleSession, fromItem: FromItem): Promise<string | undefined> {
  try {
    const id = (await exactScn(session)) ?? (await recentScn(session)).id;
    await checkFlashback(session, fromItem, { id, time: '0' });
    return undefined;
  } catch (error) {
    if (!(error instanceof RefusedError)) throw error;
    return codeOf(error) === TOO_NEAR_DDL ? undefined : error.message;
  }
}

/** Read before the SCN, and on whichever clock is behind, so that a write after the SCN has a later time. */
async function timeNow(session: OracleSession): Promise<bigint> {
  const workerTime = BigInt(Date.now()) * 1000n;
  return earlier(workerTime, await serverTime(session));
}

function earlier(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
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

/** Waits until the recent SCN is later than the start of this call, so that it includes every earlier commit. */
async function waitForScn(session: OracleSession): Promise<string> {
  const { now: start } = await recentScn(session);
  for (let polls = 0; polls < MAX_POLLS; polls++) {
    await sleep(POLL_MS);
    const { id, scnTime } = await recentScn(session);
    if (scnTime > start) return id;
  }
  throw noScn();
}

async function recentScn(session: OracleSession): Promise<{ id: string; scnTime: string; now: string }> {
  const [{ RECENT, SCN_TIME, SERVER_TIME } = {}] = (await ifAllowed(session.rows({ sql: RECENT_SCN, action }))) ?? [];
  if (!RECENT || !SCN_TIME || !SERVER_TIME) throw noScn();
  return { id: RECENT, scnTime: SCN_TIME, now: SERVER_TIME };
}

function noScn(): RefusedError {
  return new RefusedError(
    "A snapshot needs Oracle's current SCN, which this user cannot read. " +
      `Run GRANT EXECUTE ON DBMS_FLASHBACK, and GRANT FLASHBACK on each table, for this user; ${OR_NO_SNAPSHOT}`,
  );
}

async function checkFlashback(session: OracleSession, fromItem: FromItem, snapshot: Snapshot): Promise<void> {
  try {
    // Only a statement that reads a row fails on a recent DDL, but the first row of a view or a query may be slow.
    await session.run(
      select('1', { fromItem, snapshot, conditions: fromItem.kind === 'heap' ? ['ROWNUM <= 1'] : NO_ROWS }),
    );
  } catch (error) {
    if (!(error instanceof RefusedError) || codeOf(error) === TOO_NEAR_DDL) throw error;
    const tables = fromItem.kind === 'query' ? 'each of its tables' : nameOf(fromItem);
    throw new RefusedError(
      `A snapshot reads ${nameOf(fromItem)} as of one SCN, which Oracle refuses (${reasonOf(error)}). ` +
        `Run GRANT FLASHBACK ON ${tables} for this user, ${OR_NO_SNAPSHOT}`,
    );
  }
}
