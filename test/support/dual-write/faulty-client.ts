import type { Client } from 'cassandra-driver';

/** Sees each request's CQL before it is sent. It may hold the request back, or throw in its place. */
export type Fault = (cql: string) => void | Promise<void>;

/** A real client behind a switch, for a process that freezes or dies at a chosen statement. */
export function faultyClient(real: Client): { client: Client; setFault(fault?: Fault): void } {
  let current: Fault | undefined;
  const client: Client = Object.create(real, {
    execute: {
      value: async (...request: Parameters<Client['execute']>) => {
        await current?.(request[0]);
        return real.execute(...request);
      },
    },
    batch: {
      value: async (statements: { query: string }[], options: object) => {
        await current?.(statements.map(({ query }) => query).join('; '));
        return real.batch(statements, options);
      },
    },
  });
  return {
    client,
    setFault(fault) {
      current = fault;
    },
  };
}

export function isLeaseTraffic(cql: string): boolean {
  return /cassferry_(leases|cutovers|writers)/.test(cql);
}

/** A fault that holds back the matching requests until `thaw`. `reached` settles at the first of them. */
export function freeze(matches: (cql: string) => boolean = () => true): {
  fault: Fault;
  reached: Promise<void>;
  thaw(): void;
} {
  let thaw = (): void => {};
  let reach = (): void => {};
  const thawed = new Promise<void>((resolve) => {
    thaw = resolve;
  });
  const reached = new Promise<void>((resolve) => {
    reach = resolve;
  });
  const fault: Fault = async (cql) => {
    if (!matches(cql)) return;
    if (!isLeaseTraffic(cql)) reach();
    await thawed;
  };
  return { fault, reached, thaw };
}
