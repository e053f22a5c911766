import type { Cluster } from '../connectors/cassandra/cluster/cluster';
import type { Source } from '../connectors/source/source';
import type { Store } from '../connectors/staging/store';
import type { ConnectionConfig } from '../model/connections/config';

/** Clients that the connection's other users share, so the source must not close them. */
export interface SharedClients {
  cluster(): Promise<Cluster>;
  store(): Promise<Store>;
}

/** Each engine is loaded only when a job uses it, which keeps a command's start short. */
export async function openSource(config: ConnectionConfig, shared: SharedClients): Promise<Source> {
  switch (config.engine) {
    case 'postgres': {
      const { PostgresSource } =
        require('../connectors/postgres/postgres-source') as typeof import('../connectors/postgres/postgres-source');
      return new PostgresSource(config);
    }
    case 'oracle': {
      const { OracleSource } =
        require('../connectors/oracle/oracle-source') as typeof import('../connectors/oracle/oracle-source');
      return new OracleSource(config);
    }
    case 's3':
    case 'folder': {
      const { FileSource } =
        require('../connectors/files/file-source') as typeof import('../connectors/files/file-source');
      return new FileSource(await shared.store());
    }
    case 'cassandra': {
      const { CassandraSource } =
        require('../connectors/cassandra/source/cassandra-source') as typeof import('../connectors/cassandra/source/cassandra-source');
      return new CassandraSource(await shared.cluster());
    }
  }
}
