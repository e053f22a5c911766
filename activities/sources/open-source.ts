import type { ConnectionConfig } from '../../model/connections/config';
import type { Cluster } from '../cassandra/cluster';
import type { Store } from '../staging/store';
import type { Source } from './source';

/** What a source shares with the other roles of its connection, and so does not close. */
export interface Shared {
  cluster(): Promise<Cluster>;
  store(): Promise<Store>;
}

/** Each engine is loaded only when a job uses it, which keeps a command's start short. */
export async function openSource(config: ConnectionConfig, shared: Shared): Promise<Source> {
  switch (config.engine) {
    case 'postgres': {
      const { PostgresSource } = require('./postgres/postgres-source') as typeof import('./postgres/postgres-source');
      return new PostgresSource(config);
    }
    case 'oracle': {
      const { OracleSource } = require('./oracle/oracle-source') as typeof import('./oracle/oracle-source');
      return new OracleSource(config);
    }
    case 's3':
    case 'folder': {
      const { FileSource } = require('./files/file-source') as typeof import('./files/file-source');
      return new FileSource(await shared.store());
    }
    case 'cassandra': {
      const { CassandraSource } =
        require('./cassandra/cassandra-source') as typeof import('./cassandra/cassandra-source');
      return new CassandraSource(await shared.cluster());
    }
  }
}
