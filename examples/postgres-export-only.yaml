# PostgreSQL to Parquet with a rate limit, without Cassandra: `cassferry export examples/postgres-export-only.yaml`.
# To import it elsewhere, copy the folder, and give the job a `target` and each table a `to`.
name: archive
connections:
  shop:
    url: ${POSTGRES_URL}
    pool: { max: 4 }
  lake: file:./staging
source: shop
staging: lake
defaults:
  read: { concurrency: 2, rowsPerSecond: 50000 }
tables:
  - from: cassferry_demo.orders
    filter: placed_at < '2024-07-01'
    split: { column: id, chunks: 4 }
  - from: cassferry_demo.customers
    columns: [id, city, joined_on]
