import { ActivityFailure, ApplicationFailure, CancellationScope } from '@temporalio/workflow';
import { isOwnError, messageOf } from '../../model/errors/errors';
import { shortMessage } from '../../model/text/short-message';

/** The failure that ends a workflow: a readable message, and the name of one of the shared error types. */
export function jobFailure(error: unknown, location?: string): ApplicationFailure {
  const cause = error instanceof ActivityFailure ? (error.cause ?? error) : error;
  const message = location === undefined ? messageOf(cause) : `${messageOf(cause)} (${location})`;
  const failure = ApplicationFailure.nonRetryable(shortMessage(message), typeOf(cause));
  failure.stack = '';
  return failure;
}

/** Whether a step failed with this one of the shared error types. */
export function failedWith(error: unknown, type: new () => Error): boolean {
  return typeOf(error) === new type().name;
}

export function isCancelled(): boolean {
  return CancellationScope.current().consideredCancelled;
}

function typeOf(error: unknown): string {
  if (error instanceof ApplicationFailure && error.type) return error.type;
  return isOwnError(error) ? error.name : 'UnexpectedError';
}
