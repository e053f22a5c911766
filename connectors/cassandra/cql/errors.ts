/** Classifies Cassandra's errors, whether they come through the driver or through `WireSession`. */
import { codeOf, isOwnError, messageOf, TransientError } from '../../../model/errors/errors';

export const ERROR_CODES = {
  server: 0x0000,
  protocol: 0x000a,
  badCredentials: 0x0100,
  unavailable: 0x1000,
  overloaded: 0x1001,
  bootstrapping: 0x1002,
  writeTimeout: 0x1100,
  readTimeout: 0x1200,
  readFailure: 0x1300,
  writeFailure: 0x1500,
  syntax: 0x2000,
  unauthorized: 0x2100,
  invalid: 0x2200,
  config: 0x2300,
  unprepared: 0x2500,
} as const;

/** The protocol's code for an error that a node sent. */
export function serverCodeOf(error: unknown): number | undefined {
  const code = codeOf(error);
  return code !== undefined && /^\d+$/.test(code) ? Number(code) : undefined;
}

export function hasCode(error: unknown, ...names: (keyof typeof ERROR_CODES)[]): boolean {
  const code = serverCodeOf(error);
  return names.some((name) => ERROR_CODES[name] === code);
}

/** Whether the statement itself is at fault, whoever sends it. */
export function isBadStatement(error: unknown): boolean {
  return hasCode(error, 'protocol', 'syntax', 'invalid', 'config');
}

/** Whether the same request may succeed later: after a timeout, an overload or a lost connection. */
export function isTransient(error: unknown): boolean {
  if (isOwnError(error)) return error instanceof TransientError;
  return !isBadStatement(error) && !hasCode(error, 'unauthorized', 'badCredentials');
}

/** Whether the server rejected the request as invalid, so that nothing of it was applied. */
export function isInvalid(error: unknown): boolean {
  return hasCode(error, 'invalid');
}

export function isUnauthorized(error: unknown): boolean {
  return hasCode(error, 'unauthorized');
}

export function isMissingTable(error: unknown): boolean {
  const message = messageOf(error);
  // A server answers "Unknown CF" for a table that it is creating at this very moment.
  return (isInvalid(error) && /does not exist|unconfigured table/i.test(message)) || message.includes('Unknown CF');
}

/** How the driver reports a prepared statement that has become invalid, as by a dropped column. */
export function cannotBePrepared(error: unknown): boolean {
  return nodeErrorsOf(error).some((inner) => hasCode(inner, 'unprepared'));
}

/** When all nodes fail, the driver wraps the error of each. */
export function nodeErrorsOf(error: unknown): unknown[] {
  return Object.values((Object(error) as { innerErrors?: Record<string, unknown> }).innerErrors ?? {});
}
