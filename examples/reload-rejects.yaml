# Corrects rows that another job rejected, and loads them into the same table. Each row keeps its original write
# time, so it never overwrites a later write.
# Copy the files that `cassferry rejects` lists into a folder, and set REJECTS_URL to it, as in file:./rejects.
name: reload-rejects
connections:
  rejected: ${REJECTS_URL}
  ring: ${CASSANDRA_URL}
  lake: file:./staging
source: rejected
staging: lake
target: ring
tables:
  # Every value is text here. `_column` and `_reason` say what was wrong.
  - name: rejects
    from: "*.parquet"

  # The text is converted to the existing table's types.
  - name: corrected
    transform: |
      SELECT * REPLACE (nullif(quantity, 'n/a') AS quantity)
      FROM rejects
      WHERE _column = 'quantity'
    to: shop.orders
