# Corrects rows that another job rejected, and loads them into the same table. Each keeps the write time that it had
# in that job, so it does not overwrite anything that was written since.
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

  # The types of the existing table decide what the text becomes.
  - name: corrected
    transform: |
      SELECT * REPLACE (nullif(quantity, 'n/a') AS quantity)
      FROM rejects
      WHERE _column = 'quantity'
    to: shop.orders
