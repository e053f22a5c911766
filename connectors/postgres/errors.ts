import { DatabaseError } from 'pg';
import type { DatabaseConfig } from '../../model/connections/config';
import { codeOf, isOwnError, messageOf, RefusedError, TransientError } from '../../model/errors/errors';
import { certificateRefusal } from '../network/tls';

export const LOCK_NOT_AVAILABLE = '55P03';
export const INSUFFICIENT_PRIVILEGE = '42501';

/** Lost connections, conflicts, a lack of resources, a lock, and an operator's cancel or shutdown. */
const TRANSIENT_STATE = /^(08|40|53|55P03|57)/;
/** The SQLSTATE classes whose messages name objects only. Any other may quote a row. */
const STATE_WITHOUT_VALUES = /^(25|54|55|72)/;
/** These name objects too, but a cast such as `::regclass` takes the name from a row. The error then has no position. */
const STATE_OF_NAMES = /^(0A|3F|42)/;
const LOST_CONNECTION = /^(ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|EAI_AGAIN)|Connection terminated|is not queryable/;

/** Translates a failure to connect. A server that does not answer may be restarting, even if this worker is new. */
export function connectError(config: DatabaseConfig, error: unknown): Error {
  if (isOwnError(error)) return error;
  const setting = `connections.${config.name}`;
  const [code = '', message] = [codeOf(error), messageOf(error)];
  if (code === '28P01' || /password must be a/.test(message)) {
    return new RefusedError(
      `PostgreSQL refused the login of ${setting} (${config.address}). Correct its user and password.`,
    );
  }
  if (code === '3D000') {
    return new RefusedError(
      `${setting} names the database ${config.database}, which does not exist on the server. Correct the end of its address.`,
    );
  }
  if (/does not support SSL/.test(message)) {
    return new RefusedError(`${setting} asks for TLS, which the server does not offer. Turn it on there, or off here.`);
  }
  if (error instanceof DatabaseError) {
    if (TRANSIENT_STATE.test(code))
      return new TransientError(`${setting} is not accepting connections at the moment: ${message}.`);
    return new RefusedError(
      `PostgreSQL refused ${setting}: ${message}. Check the user's right to connect, and add ?tls=true if the server requires TLS.`,
    );
  }
  const unreachable = `${setting} cannot be reached at ${config.address}: ${message}. Check its host and port, and that PostgreSQL runs there.`;
  return certificateRefusal(config.name, error) ?? new TransientError(unreachable);
}

/** Translates the failure of a statement. Other errors, such as a full disk in the sink, are returned unchanged. */
export function statementError(config: DatabaseConfig, error: unknown): unknown {
  if (isOwnError(error)) return error;
  const setting = `connections.${config.name}`;
  const [code = '', message] = [codeOf(error), messageOf(error)];
  if (!(error instanceof DatabaseError)) {
    const isLost = LOST_CONNECTION.test(code) || LOST_CONNECTION.test(message);
    return isLost ? new TransientError(`The connection to ${setting} was lost: ${message}.`) : error;
  }
  if (code === LOCK_NOT_AVAILABLE) {
    return new TransientError(
      `Another session of ${setting} keeps a table locked. Wait for it to finish, or terminate it.`,
    );
  }
  if (TRANSIENT_STATE.test(code)) return new TransientError(`${setting} ended the statement: ${message}.`);
  if (code === INSUFFICIENT_PRIVILEGE) {
    return new RefusedError(
      `${message}. Give the user of ${setting} USAGE on the schema and SELECT on the table, or name the columns that it may read in \`columns\`.`,
    );
  }
  if (code === '25006') return new RefusedError(`${message}. A query, filter or view may only read.`);
  if (code === '22021' || code === '22P05') {
    return new RefusedError(
      'the source holds text that is not valid in UTF-8. Correct it there, or leave it out with `filter` or `columns`.',
    );
  }
  if (STATE_WITHOUT_VALUES.test(code) || (STATE_OF_NAMES.test(code) && error.position !== undefined))
    return new RefusedError(`PostgreSQL refused to read it: ${message}.`);
  return new RefusedError(
    `PostgreSQL failed on a row with SQLSTATE ${code}. Its message may quote the row, so see the server's log. Correct the query, filter or view.`,
  );
}

/** Attributes an error to a setting. Only for a statement that read no row, whose message is therefore safe to show. */
export function settingError(setting: string, remedy: string, error: unknown): unknown {
  if (!(error instanceof DatabaseError)) return error;
  if (TRANSIENT_STATE.test(error.code ?? '') || error.code === INSUFFICIENT_PRIVILEGE) return error;
  return new RefusedError(`${setting} cannot be used: ${error.message}. ${error.hint ?? remedy}`);
}
