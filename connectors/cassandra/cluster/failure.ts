import type { CassandraConfig } from '../../../model/connections/config';
import { isOwnError, messageOf, RefusedError, TransientError } from '../../../model/errors/errors';
import { certificateRefusal } from '../../network/tls';
import { hasCode, isBadStatement, isUnauthorized, nodeErrorsOf, serverCodeOf } from '../cql/errors';

/** Converts the error of a request to Cassandra to one of the model's errors. */
export function cassandraFailure(error: unknown, { name, address }: CassandraConfig): Error {
  if (isOwnError(error)) return error;
  const [cause = error] = nodeErrorsOf(error);
  const [setting, message] = [`connections.${name}`, messageOf(cause).replace(/\.$/, '')];
  if (hasCode(cause, 'badCredentials') || (cause as Error).name === 'AuthenticationError') {
    return new RefusedError(`${setting} (${address}) refused the login. Check its user and password.`);
  }
  if (isUnauthorized(cause))
    return new RefusedError(`${setting}: ${message}. Grant that permission, or log in as another user.`);
  if (isBadStatement(cause)) return new RefusedError(`Cassandra refused a statement: ${message}.`);
  if (hasCode(cause, 'unavailable')) {
    return new TransientError(
      `${setting}: ${message}. Bring up the missing replicas, check the keyspace's replication, or lower the consistency.`,
    );
  }
  if (serverCodeOf(cause) !== undefined)
    return new TransientError(`${setting}: ${message}. Look at the nodes' load and logs, or lower the job's rate.`);
  return (
    certificateRefusal(name, cause) ??
    new TransientError(
      `${setting} (${address}) cannot be reached: ${message}. Check its host, port and tls, and that Cassandra is up.`,
    )
  );
}
