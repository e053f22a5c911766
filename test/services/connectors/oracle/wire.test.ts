/** What the stand-in cannot store or offer, put on the wire by a relay so that the real driver meets it. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseConnection } from '../../../../model/connections/parse';
import { RefusedError, TransientError } from '../../../../model/errors/errors';
import { openSource } from '../../../../workers/open-source';
import { testSchema } from '../../../support/oracle/schema';
import { byId } from '../../../support/oracle/value-cases';
import { startRelay } from '../../../support/servers/relay';
import { stack } from '../../../support/stack';
import { exportJob, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const environment: Record<string, string> = process.env;
const connections = testConnections(() => ({ source: '${ORACLE_RELAY_URL}' }));
const { folder } = connections;
const relays: Awaited<ReturnType<typeof startRelay>>[] = [];
const relayed = async (options) => relays[relays.push(await startRelay(schema.url, options)) - 1];
afterAll(() => {
  for (const relay of relays) relay.close();
});

async function check(written: unknown) {
  const source = await openSource(parseConnection('erp', written, { environment, folder }), undefined);
  await source.check().finally(() => source.close());
}

/** What Oracle's listener answers where it cannot hand a connection on. */
function refusePacket(error: number): Buffer {
  const reason = Buffer.from(`(DESCRIPTION=(ERR=${error})(ERROR_STACK=(ERROR=(CODE=${error}))))`);
  const [head, refuse] = [Buffer.alloc(12), 4];
  head.writeUInt16BE(head.length + reason.length, 0);
  head.writeUInt8(refuse, 4);
  head.writeUInt16BE(reason.length, 10);
  return Buffer.concat([head, reason]);
}

describe('values that only Oracle can hold', () => {
  const stage = (from: string) => exportJob(connections, { tables: [{ from, read: { snapshot: false } }] });
  let relay: (typeof relays)[number];

  beforeAll(async () => {
    const swaps = [
      ['\ufffda@@', Buffer.concat([Buffer.from('\ufffda'), Buffer.of(0xc3, 0x62)])],
      ['1500-02-27', Buffer.from('1500-02-29')],
    ];
    relay = await relayed({ swaps });
    environment.ORACLE_RELAY_URL = relay.url;
  });

  it.each(['VARCHAR2(20)', 'CLOB'])(
    'rejects invalid bytes in a %s with their position, and keeps U+FFFD',
    async (type) => {
      const staged = await stage(await schema.table(`id NUMBER(9), v ${type}`, "1, '\ufffda@@'", "2, '\ufffd'"));
      expect(await staged.rows()).toEqual([{ id: '2', v: '\ufffd' }]);
      expect(await staged.rejects()).toMatchObject([
        { id: '1', _column: 'v', _reason: "character 3 is not valid in the database's character set" },
      ]);
      expect(staged.table().warnings).toEqual([]);
    },
  );

  it('rejects a day that only the Julian calendar has', async () => {
    const days = ['1500-02-27', '1582-10-04'].map((day, id) => `${id}, DATE '${day}'`);
    const staged = await stage(await schema.table('id NUMBER(9), d DATE', ...days));
    expect(byId(await staged.rows())).toEqual([{ id: '1', d: '1582-10-04 00:00:00' }]);
    expect(await staged.rejects()).toMatchObject([
      { id: '0', d: '1500-02-29 00:00:00', _column: 'd', _reason: expect.stringMatching(/Gregorian calendar/) },
    ]);
  });

  it('logs in again after its sessions were cut', async () => {
    const from = await schema.table('id NUMBER(9)', '1');
    await stage(from);
    relay.cut();
    await stage(from).catch((error) => expect(error).toBeInstanceOf(TransientError));
    expect(await (await stage(from)).rows()).toEqual([{ id: '1' }]);
  });
});

describe('logging in to Oracle', () => {
  const read = (name: string) => readFileSync(join(folder, name), 'utf8');
  const certify = (name: string, ...more: string[]) => {
    const request = `req -x509 -newkey rsa:2048 -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`;
    execFileSync('openssl', [...request.split(' '), ...more], { cwd: folder, stdio: 'pipe' });
    return { key: read(`${name}.key`), cert: read(`${name}.pem`) };
  };

  it('refuses a wrong password without repeating it', async () => {
    const error = await check({ url: schema.url, password: 'wrong-marker' }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RefusedError);
    expect(error.message).toMatch(/connections.erp.*ORA-01017.*user and password/);
    expect(error.message).not.toContain('wrong-marker');
  });

  it('treats a server that is down as a transient failure', async () => {
    const relay = await relayed({});
    relay.close();
    await expect(check(relay.url)).rejects.toThrow(TransientError);
  });

  it('waits, from its first login on, for a database that its listener does not offer yet', async () => {
    const [unknownService, unknownInstance, stillStarting] = [12514, 12505, 12528];
    const { url } = await relayed({ refusals: [unknownService, unknownInstance, stillStarting].map(refusePacket) });
    for (const words of [/NJS-518.*service name/, /NJS-519/, /NJS-511.*server runs/]) {
      const error = await check(url).catch((thrown) => thrown);
      expect([error.constructor, error.message]).toEqual([TransientError, expect.stringMatching(words)]);
    }
    await check(url);
  });

  it('trusts a server by tls.ca, under its own name only', async () => {
    const { url } = await relayed({ tls: certify('db', '-nodes') });
    await check({ url, tls: { ca: 'db.pem', servername: 'db' } });
    await check({ url, tls: { ca: 'db.pem', verify: false } });
    for (const tls of [true, { ca: 'db.pem' }, { ca: 'db.pem', servername: 'other' }])
      await expect(check({ url, tls })).rejects.toThrow(/Check its tls and wallet settings/);
  });

  it('presents the certificate of a wallet', async () => {
    const server = certify('server', '-nodes', '-addext', 'subjectAltName=IP:127.0.0.1');
    const client = certify('client', '-passout', 'pass:wallet-marker');
    mkdirSync(join(folder, 'wallet'));
    writeFileSync(join(folder, 'wallet', 'ewallet.pem'), client.key + client.cert + server.cert);
    const { url } = await relayed({ tls: { ...server, ca: client.cert, requestCert: true } });
    await check({ url, wallet: { location: 'wallet', password: 'wallet-marker' } });
    await expect(check({ url, tls: { ca: 'server.pem' } })).rejects.toThrow(/Cannot log in/);
    await expect(check({ url, wallet: { location: 'wallet', password: 'no' } })).rejects.toThrow(/tls and wallet/);
    await expect(check({ url, wallet: { location: '.' } })).rejects.toThrow(/wallet.location has no ewallet.pem/);
  });
});
