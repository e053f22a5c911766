# The job that `npm run demo` runs, on the shop that it generates. To run it again by hand:
#   eval "$(npm run -s stack env)" && npx cassferry run examples/shop.yaml
name: shop
connections:
  shop: ${POSTGRES_URL}
  ring: ${CASSANDRA_URL}
  lake: ${S3_URL}
source: shop
staging: lake
target: ring
tables:
  # Customers and products keep their keys.
  - from: cassferry_demo.*
    to: cassferry_demo.*

  # Orders get a new key, to answer the query: what did this customer order recently?
  - from: cassferry_demo.orders
    to: cassferry_demo.orders_by_customer
    rename: { id: order_id }
    partitionKey: [customer_id]
    clusteringKey: [placed_at desc, order_id]
    split: { rows: 25000 }
