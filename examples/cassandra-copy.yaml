# Copies a keyspace to another cluster with every write time and TTL, and changes one table's key.
name: shop-copy
connections:
  old: cassandra://${OLD_CASSANDRA_HOST}:9042
  new: cassandra://${NEW_CASSANDRA_HOST}:9042
  lake: file:./staging
source: old
staging: lake
target: new
tables:
  # Each table is created with its types, key, order and options.
  - from: shop.*
    to: shop.*

  # A table with an entry of its own is left out of the wildcard.
  - from: shop.orders
    to: shop.orders_by_day
    filter: placed_at >= '2023-01-01'
    derive:
      day: { truncate: placed_at, to: day }
    partitionKey: [day]
    clusteringKey: [placed_at desc, order_id]
