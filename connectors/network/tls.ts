import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type { TlsConfig } from '../../model/connections/config';
import { codeOf, messageOf, RefusedError } from '../../model/errors/errors';

export function tlsOptions(connection: string, tls: TlsConfig): ConnectionOptions {
  const file = (setting: 'ca' | 'cert' | 'key'): ConnectionOptions => {
    const path = tls[setting];
    try {
      return path === undefined ? {} : { [setting]: readFileSync(path) };
    } catch (error) {
      throw new RefusedError(
        `connections.${connection}.tls.${setting} cannot be read (${messageOf(error)}). Correct the path.`,
      );
    }
  };
  return {
    ...file('ca'),
    ...file('cert'),
    ...file('key'),
    ...(tls.servername !== undefined && { servername: tls.servername }),
    rejectUnauthorized: tls.verify,
  };
}

/** The refusal to give if this error says that the server's certificate is not trusted. */
export function certificateRefusal(connection: string, error: unknown): RefusedError | undefined {
  if (!/CERT|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(codeOf(error) ?? '')) return undefined;
  return new RefusedError(
    `The certificate of connections.${connection} is not trusted: ${messageOf(error)}. ` +
      'Give its CA file as tls.ca, and the name that it was issued to as tls.servername.',
  );
}
