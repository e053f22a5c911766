import java.util.Arrays;
import java.util.Map;
import java.util.Properties;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** One copy by Spark. Its settings are system properties, and a table is KEYSPACE.TABLE or SCHEMA.TABLE. */
public final class SparkPeer {
  private static final String CASSANDRA = "org.apache.spark.sql.cassandra";

  public static void main(String[] args) {
    SparkSession spark = SparkSession.builder().master("local[2]").appName("bench").getOrCreate();
    String from = args[1];
    String to = args[2];
    String[] rest = Arrays.copyOfRange(args, 3, args.length);
    switch (args[0]) {
      case "csv":
        spark.read().option("header", true).csv(from).write().parquet(to);
        break;
      case "postgres": // The rest: one condition for each task.
        spark.read().jdbc(System.getenv("JDBC_URL"), from, rest, login()).write().parquet(to);
        break;
      case "unload":
        spark.read().format(CASSANDRA).options(table(from)).load().write().parquet(to);
        break;
      case "load": // The rest: any columns to sort by.
        Dataset<Row> rows = spark.read().parquet(from);
        if (rest.length > 0) rows = rows.sortWithinPartitions(rest[0], Arrays.copyOfRange(rest, 1, rest.length));
        rows.write().format(CASSANDRA).options(table(to)).mode("append").save();
        break;
      default:
        throw new IllegalArgumentException("Unknown copy: " + args[0]);
    }
    spark.stop();
    // The connector's threads would keep the process alive.
    System.exit(0);
  }

  private static Map<String, String> table(String name) {
    String[] parts = name.split("\\.");
    return Map.of("keyspace", parts[0], "table", parts[1]);
  }

  private static Properties login() {
    Properties properties = new Properties();
    properties.setProperty("user", System.getenv("JDBC_USER"));
    properties.setProperty("password", System.getenv("JDBC_PASSWORD"));
    properties.setProperty("fetchsize", "10000");
    return properties;
  }
}
