# What the worker of docker-compose.yml can reach. Jobs refer to these by name.
connections:
  shop: postgres://postgres:${PG_PASSWORD}@postgres:5432/postgres
  legacy: oracle://app:${ORACLE_PASSWORD}@oracle:1521/FREEPDB1
  ring: cassandra://cassandra:9042?dc=datacenter1
  lake: s3://cassferry/staging?endpoint=http://s3:9000
