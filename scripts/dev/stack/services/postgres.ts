import {
  chmodSync,
  chownSync,
  copyFileSync,
  existsSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { LOOPBACK } from '../../../../connectors/host/ports';
import type { Launch } from '../../../../connectors/host/processes';
import { findOnPath, isExecutable, runProgram, succeeds } from '../../../../connectors/host/programs';
import { RefusedError } from '../../../../model/errors/errors';
import { isRoot } from '../../setup/locations';
import { need, type Prerequisite, subfolders } from '../../setup/prerequisites';
import { certificatesOf, makeCertificates } from './certificates';
import type { Service, ServiceContext } from './service';

const USER = 'postgres';
const PASSWORD = 'pg-marker-2c84e6b0';

/** Found as the folder of its programs. */
export const POSTGRESQL: Prerequisite = {
  name: 'PostgreSQL',
  debianPackage: 'postgresql',
  brewFormula: 'postgresql@15',
  async find() {
    const onPath = findOnPath('initdb');
    const homes = [
      ...subfolders('/usr/lib/postgresql').sort().reverse(),
      '/opt/homebrew/opt/postgresql@15',
      '/usr/local/opt/postgresql@15',
    ];
    const folders = [...(onPath ? [dirname(realpathSync(onPath))] : []), ...homes.map((home) => join(home, 'bin'))];
    return folders.find((folder) => isExecutable(join(folder, 'postgres')));
  },
};

export function postgresUrl(port: number, database = 'postgres'): string {
  return `postgres://${USER}:${PASSWORD}@${LOOPBACK}:${port}/${database}`;
}

export async function queryPostgres(port: number, sql: string): Promise<unknown[]> {
  const { Client } = await import('pg');
  const client = new Client({ connectionString: postgresUrl(port), ssl: false, connectionTimeoutMillis: 10_000 });
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

export const postgres: Service = {
  name: 'postgres',
  usualPorts: { main: 5432 },
  // An immediate shutdown, which unlike SIGKILL also ends the backends and frees the shared memory.
  stopSignal: 'SIGQUIT',

  install: (report) => need(POSTGRESQL, report),

  prepare: async (context) => preparePostgres(await need(POSTGRESQL, context.report), context),

  async check({ ports }) {
    await queryPostgres(ports.main, 'SELECT 1');
  },

  variables: ({ stack, ports }) => ({
    POSTGRES_URL: postgresUrl(ports.main),
    STACK_CA_FILE: certificatesOf(stack).caFile,
  }),
};

/** `programs` is the folder of the version to run. */
export async function preparePostgres(programs: string, context: ServiceContext): Promise<Launch> {
  const user = isRoot() ? await handOver(context.folder) : undefined;
  const data = join(context.folder, 'data');
  if (!existsSync(data)) await createCluster(programs, data, context, user);
  // What was recorded is dead, yet PostgreSQL would refuse to start if its pid is unreaped or given out again.
  rmSync(join(data, 'postmaster.pid'), { force: true });
  const settings = {
    listen_addresses: LOOPBACK,
    port: context.ports.main,
    unix_socket_directories: '',
    max_connections: 200,
    shared_buffers: '256MB',
    ssl: 'on',
    fsync: 'off',
    timezone: 'UTC',
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  return { program: join(programs, 'postgres'), args: ['-D', data, ...flags], env: { LC_ALL: 'C' }, user };
}

/** PostgreSQL refuses to run as root, so its folder goes to another user. */
async function handOver(folder: string): Promise<Launch['user']> {
  const name = (await succeeds('id', ['postgres'])) ? 'postgres' : 'nobody';
  const user = { uid: Number(await runProgram('id', ['-u', name])), gid: Number(await runProgram('id', ['-g', name])) };
  chownSync(folder, user.uid, user.gid);
  if (await succeeds('/bin/sh', ['-c', 'test -w "$0"', folder], user)) return user;
  throw new RefusedError(
    `PostgreSQL runs as the user ${name}, who cannot reach ${folder}. ` +
      'Set CASSFERRY_STACK_DIR to a folder that other users may enter, such as one under /var/tmp.',
  );
}

async function createCluster(
  programs: string,
  data: string,
  context: ServiceContext,
  user: Launch['user'],
): Promise<void> {
  const { certificateFile, keyFile } = await makeCertificates(context.stack, context.report);
  const unfinished = `${data}.new`;
  const passwordFile = join(context.folder, 'password');
  const keepPrivate = (file: string): void => {
    chmodSync(file, 0o600);
    if (user) chownSync(file, user.uid, user.gid);
  };
  rmSync(unfinished, { recursive: true, force: true });
  writeFileSync(passwordFile, PASSWORD);
  keepPrivate(passwordFile);
  const login = ['--username', USER, '--pwfile', passwordFile, '--auth', 'scram-sha-256'];
  const args = ['-D', unfinished, ...login, '--encoding', 'UTF8', '--locale', 'C', '--no-sync'];
  await runProgram(join(programs, 'initdb'), args, { cwd: context.folder, ...user });
  for (const [name, source] of Object.entries({ 'server.crt': certificateFile, 'server.key': keyFile })) {
    copyFileSync(source, join(unfinished, name));
    keepPrivate(join(unfinished, name));
  }
  renameSync(unfinished, data);
}
