/** The local stack, as jest's global setup (start-stack.js) left it in the environment. */
export const stack = {
  /** Cassandra 5, with no login. */
  get cassandraUrl(): string {
    return variable('CASSANDRA_URL');
  },
  /** A superuser on the database `postgres`. TLS is offered and not required. */
  get postgresUrl(): string {
    return variable('POSTGRES_URL');
  },
  get oracleUrl(): string {
    return variable('ORACLE_URL');
  },
  /** The bucket exists, and its keys are in the AWS variables. */
  get s3Url(): string {
    return variable('S3_URL');
  },
  get temporalAddress(): string {
    return variable('TEMPORAL_ADDRESS');
  },
  get temporalUiUrl(): string {
    return variable('TEMPORAL_UI_URL');
  },
  /** A superuser on a separate Cassandra 4.1 cluster that requires TLS. */
  get secureCassandraUrl(): string {
    return variable('SECURE_CASSANDRA_URL');
  },
  /** The CA behind the certificates of PostgreSQL and the secure cluster. */
  get caFile(): string {
    return variable('STACK_CA_FILE');
  },
  get cqlsh(): string {
    return variable('CQLSH');
  },
  /** A Python that has the Cassandra driver and pyarrow. */
  get python(): string {
    return variable('STACK_PYTHON');
  },
  /** Runs nodetool against the node of `cassandraUrl`. */
  get nodetool(): string {
    return variable('NODETOOL');
  },
};

/** The stack is shared, so each test names its own databases, keyspaces and prefixes. */
export const uniqueName = (prefix: string): string => `${prefix}_${crypto.randomUUID().slice(0, 8)}`;

function variable(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set. Only tests under test/services and test/long have the stack.`);
  return value;
}
