# Splits each month's partition of sensor readings into hours, while the application keeps writing.
# docs/reference/cutover.md describes the phases, and cutover-runbook.sh runs them.
name: readings
connections:
  ring: ${CASSANDRA_URL}
  lake: file:./staging
target: ring
staging: lake
cutover:
  from: ts_data.readings_by_month
  to: ts_data.reading_by_month_hour
  derive:
    month_hour: { truncate: measured_at, to: hour }
  drop: [year, month]
  partitionKey: [array_id, month_hour]
  clusteringKey: [sensor, measured_at desc]
  writers: 2 # application instances that must confirm each phase
  soak: 24h
