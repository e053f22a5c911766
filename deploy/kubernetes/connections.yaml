# What the workers can reach. Each ${NAME} is a key of the secret cassferry-credentials.
connections:
  shop: postgres://app:${PG_PASSWORD}@postgres:5432/shop
  ring: cassandra://app:${CQL_PASSWORD}@cassandra:9042?dc=dc1
  lake: s3://my-bucket/cassferry
