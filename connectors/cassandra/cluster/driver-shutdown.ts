import type { Client } from 'cassandra-driver';

/** What the driver's `Host` has beyond its declared type. */
interface PooledHost {
  shutdown(drain: boolean): Promise<void>;
  setDistance(): unknown;
}

/**
 * Returns a shutdown function that leaves no timer or socket open. After losing all nodes, the driver replaces the host
 * that it reconnects to and drops its reference to the old one, whose pool can start to reconnect even after it was
 * drained. A reconnection in progress can also add a host after the client's own shutdown.
 */
export function shutdownOf(client: Client): () => Promise<void> {
  const removed = new Set<PooledHost>();
  let isShutDown = false;
  const end = (host: PooledHost): Promise<void> => {
    // It would start the host's interval timer again.
    host.setDistance = () => {};
    return host.shutdown(false);
  };
  client.on('hostRemove', (host: PooledHost) => {
    removed.add(host);
    void host.shutdown(true);
  });
  client.on('hostAdd', (host: PooledHost) => isShutDown && void end(host));
  return async () => {
    isShutDown = true;
    await client.shutdown();
    const current = (client.hosts?.values() ?? []) as unknown as PooledHost[];
    await Promise.all([...removed, ...current].map(end));
  };
}
