# The City of Chicago's "Crimes - 2001 to Present" as its data portal exports it: 22 columns, and gigabytes when whole.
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
    # Without this, 02/08/2015 11:43:40 PM stays text. Codes such as the beat 0422 stay text by themselves.
    csv: { timestampFormat: "%m/%d/%Y %I:%M:%S %p" }
