import type { S3Config } from '../../model/connections/config';
import { codeOf, messageOf, RefusedError, TransientError } from '../../model/errors/errors';
import { certificateRefusal } from '../network/tls';

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

const nameOf = (error: unknown): string => (error as { name?: string } | undefined)?.name ?? '';

export function isMissingObject(error: unknown): boolean {
  return statusOf(error) === 404 && nameOf(error) !== 'NoSuchBucket';
}

export function s3Failure(error: unknown, config: S3Config): Error {
  const setting = `connections.${config.name}`;
  const [name, status] = [nameOf(error), statusOf(error) ?? 0];
  const problem = `${setting} (${config.address}) answered ${status} ${name}`;
  if (name === 'NoSuchBucket')
    return new RefusedError(
      `The bucket ${config.bucket} of ${setting} does not exist. Create it, or correct its name.`,
    );
  if (name === 'CredentialsProviderError') {
    return new RefusedError(
      `No AWS credentials were found for ${setting}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.`,
    );
  }
  if (status === 501)
    return new RefusedError(`${problem}. If this store refuses checksum headers, add checksums=false to its address.`);
  if (status === 401 || status === 403)
    return new RefusedError(
      `${problem}. Check the AWS credentials, and that they may list, read, write and delete there.`,
    );
  const isTransient =
    ['RequestTimeout', 'ExpiredToken', 'BadDigest', 'IncompleteBody', 'NoSuchUpload'].includes(name) ||
    [408, 409, 429].includes(status);
  if (status >= 300 && status < 500 && !isTransient)
    return new RefusedError(`${problem}. Check its bucket, region and endpoint.`);
  return (
    certificateRefusal(config.name, error) ??
    new TransientError(
      `${setting} (${config.address}) failed: ${messageOf(error) || codeOf(error)}. Check its endpoint, and that the store is up.`,
    )
  );
}
