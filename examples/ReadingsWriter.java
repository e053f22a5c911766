// A sketch of a dual writer for cutover-readings.yaml, following docs/internals/cutover-protocol.md. It inserts one
// reading at a time. A real one implements `register`, fans out deletes and statics, and calls `renew` every second or two.
import com.datastax.oss.driver.api.core.*;
import com.datastax.oss.driver.api.core.cql.*;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.*;

abstract class ReadingsWriter {
  private final String id = UUID.randomUUID().toString();
  private final CqlSession session;
  private Row cutover;
  private long trustedUntil = System.nanoTime();
  private long lastTimestamp;

  ReadingsWriter(CqlSession session) {
    this.session = session;
    cutover = readCutover();
  }

  /** The four steps that register a new partition. */
  abstract void register(UUID array, int year, int month, Instant hour, long timestamp);

  /** It shares a lock with insert, so it never confirms a phase while an earlier write is under way. */
  synchronized void renew() {
    long began = System.nanoTime();
    int leaseMs = cutover.getInt("lease_ms");
    atQuorum("UPDATE cassferry_leases USING TTL ? SET label = 'java', phase = ?, step = ? "
        + "WHERE name = 'readings' AND writer = ?",
        (leaseMs + 999) / 1000 + 2, cutover.getString("phase"), cutover.getString("step"), id);
    cutover = readCutover();
    trustedUntil = began + leaseMs * 1_000_000L;
  }

  synchronized void insert(UUID array, int year, int month, String sensor, Instant at, float value) {
    long timestamp = lastTimestamp = Math.max(ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now()), lastTimestamp + 16);
    Instant hour = at.truncatedTo(ChronoUnit.HOURS);
    do {
      while (lapsed()) renew();
      String phase = cutover.getString("phase");
      BatchStatementBuilder batch = BatchStatement.builder(BatchType.LOGGED)
          .setQueryTimestamp(timestamp).setConsistencyLevel(ConsistencyLevel.LOCAL_QUORUM);
      if (List.of("old-only", "dual-write", "read-new").contains(phase)) {
        batch.addStatement(SimpleStatement.newInstance(
            "INSERT INTO readings_by_month (array_id, year, month, sensor, measured_at, value) VALUES (?, ?, ?, ?, ?, ?)",
            array, year, month, sensor, at, value));
      }
      if (!phase.equals("old-only")) {
        register(array, year, month, hour, timestamp);
        batch.addStatement(SimpleStatement.newInstance(
            "INSERT INTO reading_by_month_hour (array_id, month_hour, sensor, measured_at, value) VALUES (?, ?, ?, ?, ?)",
            array, hour, sensor, at, value));
      }
      session.execute(batch.build());
    } while (lapsed()); // The phase may have changed meanwhile: write again, at the same timestamp.
  }

  private boolean lapsed() {
    return System.nanoTime() - trustedUntil >= 0;
  }

  private Row readCutover() {
    Row row = atQuorum("SELECT * FROM cassferry_cutovers WHERE name = 'readings'").one();
    if (row == null || row.getInt("format") != 1) throw new IllegalStateException("No cutover of format 1");
    return row;
  }

  private ResultSet atQuorum(String cql, Object... values) {
    return session.execute(SimpleStatement.newInstance(cql, values).setConsistencyLevel(ConsistencyLevel.QUORUM));
  }
}
