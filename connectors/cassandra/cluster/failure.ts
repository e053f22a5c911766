import type { CassandraConfig } from '../../../model/connections/config';
import { codeOf, isOwnError, messageOf, RefusedError, TransientError } from '../../../model/errors/errors';
import { certificateRefusal } from '../../network/tls';
import { ERROR_CODES } from '../wire/protocol';

const PERMANENT: readonly number[] = [
  ERROR_CODES.protocol,
  ERROR_CODES.syntax,
  ERROR_CODES.invalid,
  ERROR_CODES.config,
];

/** The error code that a node answered with, through the driver or past it. */
export function serverCodeOf(error: unknown): number | undefined {
  const code = codeOf(error);
  return code !== undefined && /^\d+$/.test(code) ? Number(code) : undefined;
}

/** Whether the same request may well succeed later: a timeout, an overload, a node that is away. */
export function isTransient(error: unknown): boolean {
  const code = serverCodeOf(error);
  if (isOwnError(error)) return error instanceof TransientError;
  return code === undefined || ![...PERMANENT, ERROR_CODES.unauthorized, ERROR_CODES.badCredentials].includes(code);
}

/** Turns the error of a request to Cassandra into one of model/errors.ts. */
export function cassandraFailure(error: unknown, { name, address }: CassandraConfig): Error {
  if (isOwnError(error)) return error;
  // The driver wraps what each node said.
  const [cause = error] = Object.values((error as { innerErrors?: Record<string, unknown> }).innerErrors ?? {});
  const [setting, code, message] = [`connections.${name}`, serverCodeOf(cause), messageOf(cause).replace(/\.$/, '')];
  if (code === ERROR_CODES.badCredentials || (cause as Error).name === 'AuthenticationError') {
    return new RefusedError(`${setting} (${address}) refused the login. Check its user and password.`);
  }
  if (code === ERROR_CODES.unauthorized)
    return new RefusedError(`${setting}: ${message}. Grant that permission, or log in as another user.`);
  if (code !== undefined && PERMANENT.includes(code))
    return new RefusedError(`Cassandra refused a statement: ${message}.`);
  if (code === ERROR_CODES.unavailable) {
    return new TransientError(
      `${setting}: ${message}. Bring up the missing replicas, check the keyspace's replication, or lower the consistency.`,
    );
  }
  if (code !== undefined)
    return new TransientError(`${setting}: ${message}. Look at the nodes' load and logs, or lower the job's rate.`);
  return (
    certificateRefusal(name, cause) ??
    new TransientError(
      `${setting} (${address}) cannot be reached: ${message}. Check its host, port and tls, and that Cassandra is up.`,
    )
  );
}
