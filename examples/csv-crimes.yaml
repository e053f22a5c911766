# The City of Chicago's "Crimes - 2001 to Present" from its data portal: 22 columns, and gigabytes in full.
name: crimes
connections:
  downloads: file:${CRIMES_FOLDER} # the folder that holds the file
  ring: ${CASSANDRA_URL}
  lake: ${S3_URL}
source: downloads
staging: lake
target: ring
tables:
  - name: crimes
    from: "*[Cc]rimes*.{csv,csv.gz}"
    to: chicago.crimes
    partitionKey: [id]
    # Without this, 02/08/2015 11:43:40 PM stays text. Codes with leading zeros, such as 0422, always stay text.
    csv: { timestampFormat: "%m/%d/%Y %I:%M:%S %p" }
