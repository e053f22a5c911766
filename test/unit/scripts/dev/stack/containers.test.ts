import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'yaml';
import { checkoutFile } from '../../../../../scripts/dev/setup/locations';
import { stackDown, stackEnv, stackUp } from '../../../../../scripts/dev/stack';
import { dockerAnswers } from '../../../../../scripts/dev/stack/containers';

interface ComposeService {
  ports?: string[];
  environment: Record<string, string>;
}

const services: Record<string, ComposeService> = parse(
  readFileSync(checkoutFile('docker-compose.yml'), 'utf8'),
).services;
const quiet = (): void => undefined;
const environment = { ...process.env };
let folder: string;

/** Stands in for Docker: `up` publishes the ports of the real file, as a shell expands them, and `port` tells them. */
function fakeDocker(): string {
  const publish = Object.entries(services).flatMap(([name, { ports = [] }]) =>
    ports.map((port) => `case " $* " in *" ${name} "*) p="${port}"; echo "\${p%:*}" > "${name}-\${p##*:}.port";; esac`),
  );
  return `#!/bin/sh
cd "$CASSFERRY_STACK_DIR"
[ "$1" = info ] && exec test ! -e engine-is-off
[ "$2" = version ] && exit
shift 5
[ -e engine-is-off ] && echo 'Cannot connect to the Docker daemon' >&2 && exit 1
case $1 in
  up) echo "$*" > started; ${publish.join('; ')};;
  port) cat "$2-$3.port";;
  down) rm ./*.port;;
esac
`;
}

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'containers-'));
  writeFileSync(join(folder, 'docker'), fakeDocker(), { mode: 0o755 });
  Object.assign(process.env, { CASSFERRY_STACK_DIR: folder, PATH: `${folder}:${environment.PATH}` });
});

afterEach(() => {
  process.env = { ...environment };
  rmSync(folder, { recursive: true });
});

test('the addresses carry the credentials that the containers are given', async () => {
  const variables = await stackUp({ report: quiet });

  expect(await stackEnv()).toEqual(variables);
  expect(readFileSync(join(folder, 'started'), 'utf8')).toMatch(/--wait .*cassandra postgres oracle s3 temporal$/m);
  expect(variables).toEqual({
    CASSANDRA_URL: expect.stringMatching(/^cassandra:\/\/127\.0\.0\.1:\d+\?dc=datacenter1$/),
    POSTGRES_URL: expect.stringContaining(`//postgres:${services.postgres?.environment.POSTGRES_PASSWORD}@`),
    ORACLE_URL: expect.stringContaining(`//app:${services.oracle?.environment.APP_USER_PASSWORD}@`),
    S3_URL: expect.stringMatching(/^s3:\/\/cassferry\/staging\?endpoint=/),
    AWS_ACCESS_KEY_ID: services.s3?.environment.ROOT_ACCESS_KEY,
    AWS_SECRET_ACCESS_KEY: services.s3?.environment.ROOT_SECRET_KEY,
    AWS_REGION: 'us-east-1',
    TEMPORAL_ADDRESS: expect.stringMatching(/^127\.0\.0\.1:\d+$/),
    TEMPORAL_UI_URL: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/),
  });
});

test('a taken port is replaced, and a second `up` keeps the ports of the first', async () => {
  const squatter = createServer();
  // An error means that something else holds the port, which serves as well.
  await new Promise((held) => squatter.on('error', held).listen(9000, '127.0.0.1', () => held(undefined)));
  const first = await stackUp({ report: quiet, oracle: false }).finally(() => squatter.close());

  expect(first.S3_URL).toMatch(/:\d{5}$/);
  expect(first.ORACLE_URL).toBeUndefined();
  expect(await stackUp({ report: quiet, oracle: false })).toEqual(first);
});

test('`down` says so when the engine is off, and removes the containers once it is back', async () => {
  await stackUp({ report: quiet });
  writeFileSync(join(folder, 'engine-is-off'), '');
  expect(await dockerAnswers()).toBe(false);
  await expect(stackDown(quiet)).rejects.toThrow(/Cannot connect.*Start Docker/s);

  rmSync(join(folder, 'engine-is-off'));
  await stackDown(quiet);

  expect(existsSync(join(folder, 's3-9000.port'))).toBe(false);
  await expect(stackEnv()).rejects.toThrow('The stack is not up. Run: npm run stack up');
});

test('every published port is on loopback', () => {
  const ports = Object.values(services).flatMap((service) => service.ports ?? []);
  expect(ports).not.toEqual([]);
  expect(ports.filter((port) => !port.startsWith('127.0.0.1:'))).toEqual([]);
});
