import type { Client } from 'cassandra-driver';

/** What the driver's `Host` has beyond its declared type. */
interface PooledHost {
  shutdown(drain: boolean): Promise<void>;
  setDistance(): unknown;
}

/**
 * Gives a shutdown that leaves no timer or socket. After losing all nodes the driver replaces the host that it returns
 * to, and forgets the former, whose pool can start to reconnect even after it was drained. A reconnection that is under
 * way can also add a host after the client's own shutdown.
 */
export function shutdownOf(client: Client): () => Promise<void> {
  const former = new Set<PooledHost>();
  let isOver = false;
  const end = (host: PooledHost): Promise<void> => {
    // It would start the host's interval timer again.
    host.setDistance = () => {};
    return host.shutdown(false);
  };
  client.on('hostRemove', (host: PooledHost) => {
    former.add(host);
    void host.shutdown(true);
  });
  client.on('hostAdd', (host: PooledHost) => isOver && void end(host));
  return async () => {
    isOver = true;
    await client.shutdown();
    const current = (client.hosts?.values() ?? []) as unknown as PooledHost[];
    await Promise.all([...former, ...current].map(end));
  };
}
