/** A standby's data is older than its clock, and must not overwrite later writes in the target. */
import { RefusedError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import { parseDateTime, toMicroseconds } from '../../model/values/times';
import { sessionContext } from './catalog';
import { ifAllowed, type OracleSession } from './driver/session';
import { dateTimeText, scalarSql } from './values';

/** Undefined on a primary. */
export async function standbyRole(session: OracleSession): Promise<string | undefined> {
  const role = await ifAllowed(sessionContext(session, 'DATABASE_ROLE'));
  return role && role !== 'PRIMARY' ? role : undefined;
}

/** Microseconds since 1970. Oracle gives the time without a zone, on the clock of the server's machine. */
export async function timeOfScn(session: OracleSession, scn: string): Promise<bigint> {
  const instant = `FROM_TZ(SCN_TO_TIMESTAMP(${BigInt(scn)}), TO_CHAR(SYSTIMESTAMP, 'TZH:TZM'))`;
  const text = await ifAllowed(
    session.value({ sql: `SELECT ${scalarSql(instant, 'instant')} FROM dual`, action: 'read the time of an SCN' }),
  );
  if (text) return toMicroseconds(parseDateTime(dateTimeText(text)));
  throw new RefusedError(
    'The source is a standby, and SCN_TO_TIMESTAMP does not say how old its data is, so its rows could overwrite ' +
      'newer writes. Read from the primary, or set `write.timestamp` to a time that the standby has reached.',
  );
}

export async function standbyWarnings(session: OracleSession, spec: TableSpec): Promise<string[]> {
  const role = spec.write?.timestamp === undefined ? await standbyRole(session) : undefined;
  // A logical or snapshot standby has SCNs of its own, which say nothing of the primary's time.
  const hasOwnScns = /LOGICAL|SNAPSHOT/.test(role ?? '');
  if (role === undefined || (!hasOwnScns && spec.read?.snapshot !== false)) return [];
  return [
    `the source is a ${role.toLowerCase()}, and its rows get a write time later than their data, so they could ` +
      `overwrite newer writes in the target; ${hasOwnScns ? 'read from the primary' : 'remove `read.snapshot: false`'}, or set \`write.timestamp\``,
  ];
}
