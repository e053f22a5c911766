import { LOOPBACK } from '../../../../connectors/host/ports';
import { type CassandraPorts, DATA_CENTER, nodetoolOf, prepareCassandraNode } from './cassandra-node';
import type { Service } from './service';

export const CASSANDRA_VERSION = '5.0.9';

export function cassandraUrl(port: number, login = ''): string {
  return `cassandra://${login}${LOOPBACK}:${port}?dc=${DATA_CENTER}`;
}

export const cassandra: Service<CassandraPorts> = {
  name: 'cassandra',
  usualPorts: { main: 9042, storage: 7000, jmx: 7199 },

  prepare: ({ folder, ports, report }) =>
    prepareCassandraNode(
      { version: CASSANDRA_VERSION, folder, address: LOOPBACK, ports, heap: '3g', quickSchemaChanges: true },
      report,
    ),

  variables: ({ folder, ports }) => ({ CASSANDRA_URL: cassandraUrl(ports.main), NODETOOL: nodetoolOf(folder) }),
};
