import type { DatabaseConfig } from '../../../model/connections/config';
import { codeOf, messageOf, RefusedError, TransientError } from '../../../model/errors/errors';

const codes = (list: string): ReadonlySet<string> => new Set(list.split(/\s+/));

/** The network, a busy or restarting server, and locks. Without a snapshot, lost undo too. */
const TRANSIENT = codes(`NJS-003 NJS-040 NJS-076 NJS-123 NJS-500 NJS-501 NJS-503 NJS-510 NJS-511 NJS-521
  ORA-00018 ORA-00020 ORA-00054 ORA-00060 ORA-00257 ORA-01013 ORA-01033 ORA-01034 ORA-01089 ORA-01090 ORA-01092
  ORA-01109 ORA-01410 ORA-01466 ORA-01555 ORA-03113 ORA-04021 ORA-04030 ORA-04031 ORA-08103 ORA-12516
  ORA-12519 ORA-12520 ORA-12528`);
/** Also seen in a restart: a listener drops a stopped database's service, and DNS a stopped container's name. */
const UNKNOWN_ADDRESS = codes('NJS-518 NJS-519 NJS-530');
const BAD_LOGIN = codes('ORA-01005 ORA-01017 ORA-01045 ORA-28000 ORA-28001 NJS-101 NJS-116');
const BAD_CERTIFICATE = codes('NJS-505 NJS-506 NJS-507 NJS-508 NJS-529');
const NO_ACCESS = codes('ORA-00942 ORA-01031 ORA-41900');
const UNDO_GONE = codes('ORA-01555 ORA-08180 ORA-08181');
const TABLE_CHANGED = codes('ORA-01410 ORA-01466 ORA-08103');

/** What a statement is for, which decides the message if it fails. */
export interface StatementContext {
  /** Completes "cannot …". */
  readonly action: string;
  /** The remedy where Oracle refuses the statement. */
  readonly remedy?: string | undefined;
  /** Whether it reads as of an SCN. */
  readonly flashback?: boolean | undefined;
}

/** A server that does not answer, or does not know the service, may be restarting, even if this worker is new. */
export function loginError(error: unknown, config: DatabaseConfig): Error {
  const code = codeOf(error) ?? '';
  const setting = `connections.${config.name}`;
  const failure = `Cannot log in to ${setting} at ${config.address} (${summaryOf(error)}).`;
  const refuse = (remedy: string): Error => withCode(new RefusedError(`${failure} ${remedy}`), code);
  if (BAD_LOGIN.has(code)) return refuse('Check its user and password, and that the account is open.');
  if (BAD_CERTIFICATE.has(code)) return refuse('Check its tls and wallet settings, and that the port uses TCPS.');
  if (code === 'NJS-533') return refuse('Native network encryption is not supported: use TLS.');
  const transient = (remedy: string): Error => withCode(new TransientError(`${failure} ${remedy}`), code);
  if (UNKNOWN_ADDRESS.has(code)) return transient('Check its host and service name, and that the database is open.');
  if (isTransient(error)) return transient('Check that the server runs and can be reached.');
  return refuse('Check its host, port and service name.');
}

export function statementError(error: unknown, config: DatabaseConfig, context: StatementContext): Error {
  const code = codeOf(error) ?? '';
  const failure = `cannot ${context.action} (${summaryOf(error)}).`;
  const refuse = (remedy: string): Error => withCode(new RefusedError(`${failure} ${remedy}`), code);
  if (context.flashback && UNDO_GONE.has(code)) {
    return refuse(
      "Oracle no longer has the undo for this export's SCN. Raise the undo retention (UNDO_RETENTION) above the " +
        'time that an export takes, then run again with --fresh.',
    );
  }
  if (context.flashback && TABLE_CHANGED.has(code))
    return refuse("The table was altered, moved or truncated after this export's SCN. Run again with --fresh.");
  if (isTransient(error)) return withCode(new TransientError(`connections.${config.name}: ${failure}`), code);
  // Not a RefusedError, which callers would treat as a missing privilege and work around.
  if (code === '') return new Error(`${failure} This is a bug in the Oracle driver, and not a problem in the source.`);
  if (NO_ACCESS.has(code)) {
    const grants = context.flashback ? 'SELECT and FLASHBACK' : 'SELECT';
    return refuse(`Check the names, and that the user of connections.${config.name} has ${grants} on what it reads.`);
  }
  return refuse(context.remedy ?? 'Correct that in the source, then run the command again.');
}

function isTransient(error: unknown): boolean {
  return TRANSIENT.has(codeOf(error) ?? '') || (error as { isRecoverable?: unknown } | null)?.isRecoverable === true;
}

/** Oracle's first line, without the values that it may quote from a row. */
export function summaryOf(error: unknown): string {
  const [line = ''] = messageOf(error).split('\n');
  if (/^ORA-20\d{3}/.test(line)) return `${line.slice(0, 9)}, raised by the database's own code`;
  const quotesOnlyNames = /^(NJS-|ORA-(00904|00918|00942|01031|01555|41900))/.test(line);
  return quotesOnlyNames ? line : line.replace(/(?<!\bat or near )(['"]).*\1|(?<=string value: ).*/, '…');
}

/** Oracle's own message, taken from an error that `statementError` returned. */
export function reasonOf(error: Error): string {
  return /\((.*)\)\./.exec(error.message)?.[1] ?? error.message;
}

function withCode(error: Error, code: string): Error {
  return Object.assign(error, { code });
}
