# The City of Chicago's crime reports, from an Oracle table of 22 VARCHAR2 columns whose key is the text ID.
# Every column stays text, so beats and districts keep their leading zeros.
name: oracle-crimes
connections:
  police: ${ORACLE_URL} # oracle://USER:PASSWORD@HOST:1521/SERVICE
  ring: ${CASSANDRA_URL}
  lake: ${S3_URL}
source: police
staging: lake
target: ring
tables:
  - from: crimes
    to: chicago.crimes
    # A text key needs no bounds: `cassferry plan` says how the chunks are cut.
    split: { chunks: 4 }
    # The local stack's stand-in has no SCNs. Against Oracle, remove this line to read from one snapshot.
    read: { snapshot: false }
