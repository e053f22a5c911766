#!/bin/sh
# Drives a whole cutover by exit codes, and approves each phase as soon as its gates are met.
#
#   cutover-runbook.sh JOB_FILE KEYSPACE.OLD_TABLE
#
# The old table is archived and DROPPED at the end, which is why it must be named. The script stops at the first gate
# that refuses, with the application still working. Run it again to go on: finished steps pass at once.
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

# It stays up while it hosts the job's worker or the embedded Temporal server, and else returns at once.
$cassferry cutover start "$job" >/dev/null &
host=$!
trap 'kill "$host" 2>/dev/null || true; wait' EXIT
trap 'exit 130' INT TERM

enter() {
  $cassferry cutover wait "$job" "$1" --timeout "$timeout" >/dev/null
  echo "Approving $1" >&2
  $cassferry cutover approve "$job" "$@" --reason "${REASON:-cutover-runbook.sh}" >/dev/null
}

# The first start enters dual-write by itself. This approval counts only after a rollback to old-only.
enter dual-write
enter read-new
enter new-only
enter retired --drop "$old_table"

# This waits for the archive, the drop and the cleanup, and prints what is left to do.
$cassferry cutover wait "$job" retired --timeout "$timeout"
wait "$host"
