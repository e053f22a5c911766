# The local stack in containers (docs/internals/local-stack.md). The passwords are public, so all ports are on loopback.
name: cassferry

x-patience: &patience
  interval: 3s
  timeout: 15s
  retries: 200

services:
  cassandra:
    image: cassandra:5.0.9
    environment:
      CASSANDRA_CLUSTER_NAME: cassferry
      MAX_HEAP_SIZE: 2G
      HEAP_NEWSIZE: 512M
      JVM_EXTRA_OPTS: -Dcassandra.skip_wait_for_gossip_to_settle=0
    ports: ["127.0.0.1:${STACK_CASSANDRA_PORT:-9042}:9042"]
    volumes: ["cassandra:/var/lib/cassandra"]
    healthcheck:
      <<: *patience
      test: [CMD, cqlsh, -e, SELECT release_version FROM system.local]

  postgres:
    image: postgres:15
    environment:
      POSTGRES_PASSWORD: &postgres-password pg-marker-2c84e6b0
    shm_size: 256m
    ports: ["127.0.0.1:${STACK_POSTGRES_PORT:-5432}:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *patience
      # Over TCP: while the image sets up its database, a passing server answers on the Unix socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]

  s3:
    image: versity/versitygw:v1.8.0
    # A folder is a bucket.
    entrypoint:
      [sh, -c, "mkdir -p /buckets/cassferry && exec versitygw --port :9000 --health /health --quiet posix /buckets"]
    environment:
      ROOT_ACCESS_KEY: &s3-key cassferry
      ROOT_SECRET_KEY: &s3-secret s3-marker-5d21b8e4
    ports: ["127.0.0.1:${STACK_S3_PORT:-9000}:9000"]
    volumes: ["s3:/buckets"]
    healthcheck:
      <<: *patience
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9000/health"]

  temporal:
    image: temporalio/temporal:1.9.1
    command: server start-dev --ip 0.0.0.0 --db-filename /home/temporal/temporal.db --sqlite-pragma journal_mode=WAL
    ports:
      - "127.0.0.1:${STACK_TEMPORAL_PORT:-7233}:7233"
      - "127.0.0.1:${STACK_TEMPORAL_UI_PORT:-8233}:8233"
    volumes: ["temporal:/home/temporal"]
    healthcheck:
      <<: *patience
      test: [CMD, temporal, operator, cluster, health, --address, "127.0.0.1:7233"]

  oracle:
    image: gvenzl/oracle-free:23-slim
    profiles: [oracle]
    environment:
      ORACLE_RANDOM_PASSWORD: "yes"
      APP_USER: app
      APP_USER_PASSWORD: &oracle-password ora_marker_91e7d3a5
    ports: ["127.0.0.1:${STACK_ORACLE_PORT:-1521}:1521"]
    volumes: ["oracle:/opt/oracle/oradata"]
    healthcheck:
      <<: *patience
      test: [CMD, healthcheck.sh]

  worker:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      PG_PASSWORD: *postgres-password
      ORACLE_PASSWORD: *oracle-password
      AWS_ACCESS_KEY_ID: *s3-key
      AWS_SECRET_ACCESS_KEY: *s3-secret
      AWS_REGION: us-east-1
    volumes: ["./deploy/compose-connections.yaml:/etc/cassferry/connections.yaml:ro"]
    stop_grace_period: 2m
    depends_on:
      cassandra: { condition: service_healthy }
      postgres: { condition: service_healthy }
      s3: { condition: service_healthy }
      temporal: { condition: service_healthy }

volumes:
  cassandra:
  oracle:
  postgres:
  s3:
  temporal:
