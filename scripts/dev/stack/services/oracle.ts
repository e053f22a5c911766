import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK } from '../../../../connectors/host/ports';
import { runProgram } from '../../../../connectors/host/programs';
import { checkoutFile } from '../../setup/locations';
import { need, type Prerequisite } from '../../setup/prerequisites';
import { pythonEnvironment } from '../../setup/python';
import { POSTGRESQL, postgres, postgresUrl, queryPostgres } from './postgres';
import type { Service } from './service';

const SEERDB_VERSION = '3.3.0';
const DATABASE = 'ora';
const USER = 'app';
const PASSWORD = 'ora_marker_91e7d3a5';

export function oracleUrl(port: number, serviceName: string): string {
  return `oracle://${USER}:${PASSWORD}@${LOOPBACK}:${port}/${serviceName}`;
}

/** Not Oracle: seerdb's Mirror, which speaks Oracle's protocol and keeps the data in the stack's PostgreSQL. */
export const oracle: Service = {
  name: 'oracle-stand-in',
  usualPorts: { main: 15210 },
  uses: postgres,

  async prepare({ folder, ports, report, portOf }) {
    const environment = await pythonEnvironment(
      `seerdb-${SEERDB_VERSION}`,
      [`seerdb[mirror]==${SEERDB_VERSION}`],
      report,
    );
    const postgresPort = await portOf(postgres);
    await need(await orafceFor(await need(POSTGRESQL, report)), report);
    const found = await queryPostgres(postgresPort, `SELECT FROM pg_database WHERE datname = '${DATABASE}'`);
    if (found.length === 0) await queryPostgres(postgresPort, `CREATE DATABASE ${DATABASE}`);
    // A copy, because the stack may outlive this checkout.
    const script = join(folder, 'oracle_stand_in.py');
    copyFileSync(checkoutFile('scripts/dev/stack/services/oracle_stand_in.py'), script);
    const listen = ['--host', LOOPBACK, '--port', String(ports.main), '--encryption', 'accepted'];
    return {
      program: join(environment, 'bin', 'python'),
      args: [script, ...listen, 'postgres', postgresUrl(postgresPort, DATABASE)],
      env: { MIRROR_USERS: `${USER}:${PASSWORD}` },
    };
  },

  /** The first login installs Oracle's dictionary views, which concurrent first logins would race to do. */
  async check({ ports }) {
    const { default: oracledb } = await import('oracledb');
    const connectString = `${LOOPBACK}:${ports.main}/${DATABASE}`;
    const connection = await oracledb.getConnection({ user: USER, password: PASSWORD, connectString });
    await connection.execute('SELECT 1 FROM dual').finally(() => connection.close());
  },

  variables: ({ ports }) => ({ ORACLE_URL: oracleUrl(ports.main, DATABASE) }),
};

async function orafceFor(postgresPrograms: string): Promise<Prerequisite> {
  const ask = async (flag: string): Promise<string> =>
    (await runProgram(join(postgresPrograms, 'pg_config'), [flag])).trim();
  const control = join(await ask('--sharedir'), 'extension', 'orafce.control');
  return {
    name: "PostgreSQL's orafce extension",
    debianPackage: `postgresql-${/\d+/.exec(await ask('--version'))?.[0]}-orafce`,
    find: async () => (existsSync(control) ? control : undefined),
  };
}
