import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { download } from '../../../../connectors/host/downloads';
import { runProgram } from '../../../../connectors/host/programs';
import { checkoutFile } from '../../setup/locations';
import { fetchJars } from '../../setup/maven';
import { need, program } from '../../setup/prerequisites';
import { reportToStderr } from '../../setup/progress';
import { CASSANDRA_VERSION } from '../../stack/services/cassandra';
import { installCassandra } from '../../stack/services/cassandra-install';
import { cachedFile } from '../data/cache';
import type { Command } from '../measure/launch';
import type { Bench } from '../services/bench';

const ARTIFACTS = [
  'org.apache.spark:spark-sql_2.12:3.5.5',
  'com.datastax.spark:spark-cassandra-connector-assembly_2.12:3.5.1',
  'org.postgresql:postgresql:42.7.4',
];

const OPENED_PACKAGES = [
  ...['lang', 'lang.invoke', 'lang.reflect', 'io', 'net', 'nio', 'util', 'util.concurrent'].map((n) => `java.${n}`),
  ...['sun.nio.ch', 'sun.nio.cs', 'sun.security.action', 'sun.util.calendar'],
];

export type SparkSettings = Readonly<Record<string, string | number | boolean>>;

/** Fetches Spark and compiles SparkPeer.java, once, and gives their class path. */
export async function installSpark(): Promise<string> {
  const name = `spark-${ARTIFACTS.map((artifact) => artifact.split(':')[2]).join('-')}`;
  const folder = await download(name, (target) => fetchJars('Spark', ARTIFACTS, target, reportToStderr));
  const jars = join(folder, 'lib', '*');
  const source = checkoutFile('scripts/dev/bench/contenders/SparkPeer.java');
  const classes = await cachedFile('spark-peer', name + readFileSync(source, 'utf8'), async (target) => {
    const javac = await need(program('javac', 'openjdk-17-jdk-headless', 'openjdk@17'), reportToStderr);
    await runProgram(javac, ['--release', '11', '-proc:none', '-cp', jars, '-d', target, source]);
  });
  return [classes, jars].join(delimiter);
}

/** `args` are those of SparkPeer.java. */
export async function spark(bench: Bench, args: readonly string[], tuning: SparkSettings = {}): Promise<Command> {
  // Spark 3.5 runs on the same releases of Java as Cassandra does.
  const { java } = await installCassandra(CASSANDRA_VERSION, reportToStderr);
  const [cassandra, postgres] = [new URL(bench.variable('CASSANDRA_URL')), new URL(bench.variable('POSTGRES_URL'))];
  const scratch = bench.newFolder();
  const settings: SparkSettings = {
    'ui.enabled': false,
    'log.level': 'ERROR',
    'local.dir': scratch,
    'driver.host': '127.0.0.1',
    'cassandra.connection.host': cassandra.hostname,
    'cassandra.connection.port': cassandra.port,
    ...tuning,
  };
  return {
    program: java,
    args: [
      ...['-Xmx2g', '-XX:+UseParallelGC', '-Duser.timezone=UTC'],
      ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
      ...Object.entries(settings).map(([name, value]) => `-Dspark.${name}=${value}`),
      ...['-cp', await installSpark(), 'SparkPeer', ...args],
    ],
    cwd: bench.folder,
    env: {
      SPARK_LOCAL_IP: '127.0.0.1',
      JDBC_URL: `jdbc:postgresql://${postgres.host}${postgres.pathname}?sslmode=disable`,
      JDBC_USER: postgres.username,
      JDBC_PASSWORD: postgres.password,
    },
    scratch,
  };
}
