/** The file that `init` writes. It is a valid job, also with its settings uncommented. */
export function jobTemplate(name: string, schemaPath: string): string {
  return `# yaml-language-server: $schema=${schemaPath}
# A cassferry job. Check it with \`cassferry plan\`, then start it with \`cassferry run\`.
name: ${JSON.stringify(name)}

# Addresses stay with the worker and never reach Temporal. \${VAR} reads the environment.
connections:
  shop: \${POSTGRES_URL}     # postgres://app:\${PG_PASSWORD}@db:5432/shop, or oracle://app:\${PW}@db:1521/service
  ring: \${CASSANDRA_URL}    # cassandra://app:\${CQL_PASSWORD}@cass1:9042,cass2?dc=dc1
  lake: file:./staging      # a folder, relative to this file, or s3://bucket/prefix

source: shop                # a database, or a file: or s3: connection that holds CSV or Parquet files
staging: lake               # where the export is kept, as Parquet
target: ring

tables:
  - from: public.*          # a table, a view, schema.*, or a file name or glob
    to: shop.*              # created, with its keyspace, if absent; left out, the table is only staged

  # A table with an entry of its own is left out of the wildcard.
  # - from: public.orders
  #   to: shop.orders_by_customer
  #   filter: placed_at >= '2024-01-01'
  #   columns: [id, customer_id, placed_at, total]
  #   rename: { id: order_id }
  #   derive: { year: { part: year, of: placed_at } }
  #   types: { total: decimal }
  #   partitionKey: [customer_id, year]
  #   clusteringKey: [placed_at desc, order_id]

# Settings for every table. A table may have its own.
# defaults:
#   split: { rows: 100000 }           # rows in a chunk
#   read: { rowsPerSecond: 50000 }    # limit the load on the source
#   write: { rowsPerSecond: 20000 }   # limit the load on the cluster
#   maxRejects: 100                   # rows that may be rejected, or a percentage such as "5%"
#   onDuplicateKey: fail              # or keep-one
`;
}
