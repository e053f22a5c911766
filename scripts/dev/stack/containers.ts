import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK } from '../../../connectors/host/ports';
import { runProgram, succeeds } from '../../../connectors/host/programs';
import { messageOf, RefusedError } from '../../../model/errors/errors';
import { checkoutFile } from '../setup/locations';
import { type Report, reportAs, withProgress } from '../setup/progress';
import { choosePorts } from './port-choice';
import { cassandraUrl } from './services/cassandra';
import { oracleUrl } from './services/oracle';
import { postgresUrl } from './services/postgres';
import { s3Variables } from './services/s3';
import type { Variables } from './services/service';

/** A port that docker-compose.yml publishes. */
interface Endpoint {
  service: string;
  /** Inside the container, and by default outside too. */
  port: number;
  /** The file takes another port outside from the variable STACK_<name>_PORT. */
  name: string;
  variables(port: number): Variables;
}

const ENDPOINTS: Endpoint[] = [
  { service: 'cassandra', port: 9042, name: 'CASSANDRA', variables: (p) => ({ CASSANDRA_URL: cassandraUrl(p) }) },
  { service: 'postgres', port: 5432, name: 'POSTGRES', variables: (p) => ({ POSTGRES_URL: postgresUrl(p) }) },
  { service: 'oracle', port: 1521, name: 'ORACLE', variables: (p) => ({ ORACLE_URL: oracleUrl(p, 'FREEPDB1') }) },
  { service: 's3', port: 9000, name: 'S3', variables: s3Variables },
  { service: 'temporal', port: 7233, name: 'TEMPORAL', variables: (p) => ({ TEMPORAL_ADDRESS: `${LOOPBACK}:${p}` }) },
  {
    service: 'temporal',
    port: 8233,
    name: 'TEMPORAL_UI',
    variables: (p) => ({ TEMPORAL_UI_URL: `http://${LOOPBACK}:${p}` }),
  },
];

/** A client alone is not enough: it needs the Compose plugin, and an engine behind it. */
export async function dockerAnswers(): Promise<boolean> {
  const limits = { timeout: 15_000 };
  return (await succeeds('docker', ['compose', 'version'], limits)) && succeeds('docker', ['info'], limits);
}

/** The services of docker-compose.yml. Whoever calls `up` or `down` holds the stack's lock. */
export class ContainerStack {
  /** Present from `up` to `down`, so that a stack without containers never calls Docker. */
  private readonly mark: string;

  constructor(
    stack: string,
    private readonly report: Report,
  ) {
    this.mark = join(stack, 'containers');
  }

  isStarted(): boolean {
    return existsSync(this.mark);
  }

  /** Leaves the worker out: it would take the work of a `cassferry worker` that is being tried on this stack. */
  async up(withOracle: boolean): Promise<void> {
    const endpoints = ENDPOINTS.filter(({ service }) => withOracle || service !== 'oracle');
    const reserved = new Set<number>();
    const settings: Variables = {};
    for (const endpoint of endpoints) {
      const report = reportAs(endpoint.service, this.report);
      const port =
        (await publishedPort(endpoint)) ?? (await choosePorts({ main: endpoint.port }, reserved, report)).main;
      settings[`STACK_${endpoint.name}_PORT`] = String(port);
    }
    const services = [...new Set(endpoints.map(({ service }) => service))];
    writeFileSync(this.mark, '');
    await withProgress(reportAs('docker', this.report), `pulling and starting ${services.join(', ')}`, () =>
      compose(['up', '--detach', '--wait', '--quiet-pull', ...services], settings),
    ).catch((error: unknown) => {
      throw new RefusedError(`${messageOf(error)}\nTo do without Docker: npm run stack up -- --no-docker`);
    });
  }

  async down(): Promise<void> {
    if (!this.isStarted()) return;
    await compose(['down', '--volumes']).catch((error: unknown) => {
      throw new RefusedError(`${messageOf(error)}\nThe containers are left. Start Docker, then: npm run stack down`);
    });
    rmSync(this.mark);
  }

  /** The variables of those services that are running. */
  async variables(): Promise<Variables> {
    const variables: Variables = {};
    for (const endpoint of this.isStarted() ? ENDPOINTS : []) {
      const port = await publishedPort(endpoint);
      if (port) Object.assign(variables, endpoint.variables(port));
    }
    return variables;
  }
}

function compose(args: string[], env: Variables = {}): Promise<string> {
  const file = checkoutFile('docker-compose.yml');
  return runProgram('docker', ['compose', '--file', file, '--profile', 'oracle', ...args], { env });
}

/** Undefined when the container is not running. */
async function publishedPort({ service, port }: Endpoint): Promise<number | undefined> {
  const address = await compose(['port', service, String(port)]).catch(() => '');
  return Number(/:(\d+)\s*$/.exec(address)?.[1]) || undefined;
}
