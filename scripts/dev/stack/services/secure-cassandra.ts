import { readFileSync } from 'node:fs';
import { LOOPBACK } from '../../../../connectors/host/ports';
import { cassandraUrl } from './cassandra';
import { type CassandraPorts, DATA_CENTER, prepareCassandraNode } from './cassandra-node';
import { certificatesOf, makeCertificates } from './certificates';
import type { Service } from './service';

const USER = 'ferry';
/** Distinctive, so that a test can search any output for it. */
const PASSWORD = 'cql-marker-7f3a9c1e';

/** A cluster of its own on the previous release, which takes only TLS connections with a login. */
export const secureCassandra: Service<CassandraPorts> = {
  name: 'secure-cassandra',
  usualPorts: { main: 9142, storage: 7100, jmx: 7299 },

  async prepare({ stack, folder, ports, report }) {
    const secure = await makeCertificates(stack, report);
    const node = { version: '4.1.10', folder, address: LOOPBACK, ports, heap: '768m', secure };
    // It sees little work, which would not repay the optimising compiler's time.
    return prepareCassandraNode({ ...node, quickSchemaChanges: true, jvmArgs: ['-XX:TieredStopAtLevel=1'] }, report);
  },

  async check({ stack, ports }) {
    const execute = async (username: string, password: string, query: string): Promise<void> => {
      const { Client } = await import('cassandra-driver');
      const client = new Client({
        contactPoints: [`${LOOPBACK}:${ports.main}`],
        localDataCenter: DATA_CENTER,
        credentials: { username, password },
        sslOptions: { ca: readFileSync(certificatesOf(stack).caFile), host: LOOPBACK },
        isMetadataSyncEnabled: false,
      });
      await client.execute(query).finally(() => client.shutdown());
    };
    const role = `CREATE ROLE IF NOT EXISTS ${USER} WITH SUPERUSER = true AND LOGIN = true AND PASSWORD = '${PASSWORD}'`;
    await execute('cassandra', 'cassandra', role);
    await execute(USER, PASSWORD, 'SELECT release_version FROM system.local');
  },

  variables: ({ ports }) => ({ SECURE_CASSANDRA_URL: cassandraUrl(ports.main, `${USER}:${PASSWORD}@`) }),
};
