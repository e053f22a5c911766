import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withLock } from '../../../../connectors/host/lock';
import { runProgram } from '../../../../connectors/host/programs';
import { need, program } from '../../setup/prerequisites';
import type { Report } from '../../setup/progress';

export interface Certificates {
  caFile: string;
  certificateFile: string;
  keyFile: string;
  /** The server's key and certificates as PKCS #12, for Java. */
  keystoreFile: string;
}

export const KEYSTORE_PASSWORD = 'cassferry';

const OPENSSL_CONFIG = `[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical, CA:true
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[server]
basicConstraints = CA:false
keyUsage = critical, digitalSignature, keyEncipherment
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
subjectAltName = DNS:localhost, IP:127.0.0.1
`;

const NEW_KEY = '-config openssl.cnf -newkey rsa:2048 -nodes';
const OPENSSL_COMMANDS = [
  `req -x509 ${NEW_KEY} -extensions authority -days 3650 -subj /CN=cassferry-stack-ca -keyout ca.key -out ca.pem`,
  `req ${NEW_KEY} -subj /CN=localhost -keyout server.key -out server.csr`,
  'x509 -req -in server.csr -CA ca.pem -CAkey ca.key -set_serial 1 -days 3650 -sha256 ' +
    '-extfile openssl.cnf -extensions server -out server.pem',
  `pkcs12 -export -in server.pem -inkey server.key -certfile ca.pem -passout pass:${KEYSTORE_PASSWORD} -out server.p12`,
];

export function certificatesFolder(stack: string): string {
  return join(stack, 'certificates');
}

export function certificatesOf(stack: string): Certificates {
  const folder = certificatesFolder(stack);
  return {
    caFile: join(folder, 'ca.pem'),
    certificateFile: join(folder, 'server.pem'),
    keyFile: join(folder, 'server.key'),
    keystoreFile: join(folder, 'server.p12'),
  };
}

/** Makes, once for a stack, a private CA and a certificate for localhost and 127.0.0.1. */
export function makeCertificates(stack: string, report: Report): Promise<Certificates> {
  const folder = certificatesFolder(stack);
  const certificates = certificatesOf(stack);
  mkdirSync(folder, { recursive: true });
  return withLock(join(folder, 'lock'), async () => {
    if (existsSync(certificates.keystoreFile)) return certificates;
    const openssl = await need(program('openssl', 'openssl', 'openssl'), report);
    writeFileSync(join(folder, 'openssl.cnf'), OPENSSL_CONFIG);
    for (const command of OPENSSL_COMMANDS) await runProgram(openssl, command.split(' '), { cwd: folder });
    return certificates;
  });
}
