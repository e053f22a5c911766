#!/bin/sh
# Runs a whole cutover, and approves each phase as soon as its gates are met.
#
#   cutover-runbook.sh JOB_FILE KEYSPACE.OLD_TABLE
#
# The old table is archived and DROPPED at the end, so you must name it. If an approval is refused, the script stops
# and the application keeps working. Run it again to continue: finished phases are skipped.
#
# CASSFERRY is the command (default: cassferry), TIMEOUT bounds each wait (default: 7d), and REASON goes into the history.
set -eu

if [ $# -ne 2 ]; then
  echo "usage: $0 JOB_FILE KEYSPACE.OLD_TABLE" >&2
  exit 2
fi
job=$1
old_table=$2
cassferry=${CASSFERRY:-cassferry}
timeout=${TIMEOUT:-7d}

# This keeps running if it hosts the job's worker or the embedded Temporal server. Otherwise it returns at once.
$cassferry cutover start "$job" >/dev/null &
host=$!
trap 'kill "$host" 2>/dev/null || true; wait' EXIT
trap 'exit 130' INT TERM

enter() {
  $cassferry cutover wait "$job" "$1" --timeout "$timeout" >/dev/null
  echo "Approving $1" >&2
  $cassferry cutover approve "$job" "$@" --reason "${REASON:-cutover-runbook.sh}" >/dev/null
}

# The first start enters dual-write by itself. This approval is needed only after a rollback to old-only.
enter dual-write
enter read-new
enter new-only
enter retired --drop "$old_table"

# This waits for the archive, the drop and the cleanup, and prints what is left to do.
$cassferry cutover wait "$job" retired --timeout "$timeout"
wait "$host"
