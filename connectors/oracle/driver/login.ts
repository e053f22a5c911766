import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type oracledb from 'oracledb';
import { formatEndpoint } from '../../../model/connections/address';
import type { DatabaseConfig } from '../../../model/connections/config';
import { JobError, messageOf, RefusedError } from '../../../model/errors/errors';
import { tlsOptions } from '../../network/tls';
import { allowEmptyValuesInDriver } from './empty-values';
import { markInvalidTextInDriver } from './invalid-text';

markInvalidTextInDriver();
allowEmptyValuesInDriver();

/** The driver's settings for a connection: address, login, TLS and wallet. */
export function loginOf(config: DatabaseConfig): oracledb.ConnectionAttributes {
  const { name, user, password, tls, wallet } = config;
  if (!user || !password)
    throw new JobError(`connections.${name} needs a login. Write oracle://USER:PASSWORD@HOST/SERVICE.`);
  // The driver would read anything else as further parameters.
  if (!/^[\w.$#-]+$/.test(config.database))
    throw new JobError(`connections.${name} has no valid service name. Write oracle://HOST/SERVICE.`);
  const servername = tls?.servername;
  return {
    user,
    password,
    connectString: `${tls || wallet ? 'tcps' : 'tcp'}://${formatEndpoint(config)}/${config.database}`,
    connectTimeout: 30,
    // Keep-alive probes, in minutes: nothing else ends a call when the network stops delivering packets.
    expireTime: 1,
    // A cached statement would go on describing a table as it was.
    stmtCacheSize: 0,
    walletContent: walletOf(config),
    walletPassword: wallet?.password,
    sslServerDNMatch: tls?.verify ?? true,
    sslServerCertDN: servername === undefined || servername.includes('=') ? servername : `CN=${servername}`,
  };
}

/** The driver takes one PEM text for the client's key, the client's certificate and the authorities. */
function walletOf({ name, tls, wallet }: DatabaseConfig): string | undefined {
  const { key, cert, ca } = tls ? tlsOptions(name, tls) : {};
  const pem = [wallet && readWallet(name, wallet.location), key, cert, ca].filter(Boolean).join('\n');
  if (pem === '') return undefined;
  if (pem.includes('PRIVATE KEY-----')) return pem;
  // The driver requires a key. An Ed448 key matches none of the certificates, so it is never sent to the server.
  return `${pem}\n${generateKeyPairSync('ed448').privateKey.export({ type: 'pkcs8', format: 'pem' })}`;
}

function readWallet(connection: string, folder: string): string {
  try {
    return readFileSync(join(folder, 'ewallet.pem'), 'utf8');
  } catch (error) {
    throw new RefusedError(
      `connections.${connection}.wallet.location has no ewallet.pem that can be read (${messageOf(error)}). ` +
        'Name the folder that holds it. Convert an ewallet.p12 with: openssl pkcs12 -in ewallet.p12 -out ewallet.pem',
    );
  }
}
