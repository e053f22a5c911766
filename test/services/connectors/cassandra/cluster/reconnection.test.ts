import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../../../../connectors/cassandra/cluster/cluster';
import type { CassandraConfig } from '../../../../../model/connections/config';
import { parseConnection } from '../../../../../model/connections/parse';
import { startRelay } from '../../../../support/servers/relay';
import { stack } from '../../../../support/stack';
import { until } from '../../../../support/until';

test('a cluster that has lost all its nodes answers again, and leaves no connection once it is closed', async () => {
  const relay = await startRelay(stack.cassandraUrl, {});
  const config = parseConnection('ring', relay.url, { folder: '.', environment: {} }) as CassandraConfig;
  const cluster = await Cluster.connect(config);
  try {
    const former = cluster.client.hosts.get(new URL(relay.url).host);
    relay.cut();
    await once(cluster.client, 'hostAdd');
    // The node's former pool would have connected again by now.
    await sleep(2000);
    expect(await cluster.query('SELECT key FROM system.local')).toHaveLength(1);
    // So the driver does where a connection opens just as its pool is drained.
    former.initializePool();
    await cluster.close();
    await until(() => !relay.isInUse(), { what: 'every connection is closed', timeoutMs: 10_000 });
  } finally {
    relay.close();
  }
});
