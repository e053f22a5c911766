import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { download } from '../../../../connectors/host/downloads';
import { findOnPath, runProgram } from '../../../../connectors/host/programs';
import { fetchJars } from '../../setup/maven';
import { need, type Prerequisite, subfolders } from '../../setup/prerequisites';
import type { Report } from '../../setup/progress';

export interface CassandraInstall {
  java: string;
  /** The class path, and the parts of the JDK that Cassandra reaches into. */
  jvmArgs: string[];
  /** The agent with which a node measures its objects. */
  agentJar: string;
}

const EXPORTED_PACKAGES = [
  'java.base/jdk.internal.misc',
  'java.management.rmi/com.sun.jmx.remote.internal.rmi',
  'java.rmi/sun.rmi.registry',
  'java.rmi/sun.rmi.server',
  'java.sql/java.sql',
];

const OPENED_PACKAGES = [
  'jdk.management/com.sun.management.internal',
  ...['io', 'math', 'net', 'nio'].map((name) => `java.base/java.${name}`),
  ...['', '.module', '.ref', '.reflect'].map((name) => `java.base/java.lang${name}`),
  ...['', '.concurrent', '.concurrent.atomic', '.concurrent.locks', '.regex'].map((n) => `java.base/java.util${n}`),
  ...['loader', 'math', 'module', 'ref', 'reflect', 'util.jar'].map((name) => `java.base/jdk.internal.${name}`),
  'java.base/sun.nio.ch',
];

/** Cassandra 5.0 runs on no later Java, so the one on the PATH may not do. */
const JAVA: Prerequisite = {
  name: 'Java 17',
  debianPackage: 'openjdk-17-jre-headless',
  brewFormula: 'openjdk@17',
  async find() {
    const homes = [
      process.env.JAVA_HOME,
      ...subfolders('/usr/lib/jvm'),
      '/opt/homebrew/opt/openjdk@17',
      '/usr/local/opt/openjdk@17',
    ];
    for (const java of [findOnPath('java'), ...homes.map((home) => home && join(home, 'bin', 'java'))]) {
      if (java && /^\S+ (11|17)\b/.test(await runProgram(java, ['--version']).catch(() => ''))) return java;
    }
    return undefined;
  },
};

export async function installCassandra(version: string, report: Report): Promise<CassandraInstall> {
  const java = await need(JAVA, report);
  const folder = await download(`cassandra-${version}`, (target) =>
    fetchJars(`Cassandra ${version}`, [`org.apache.cassandra:cassandra-all:${version}`], target, report),
  );
  const lib = join(folder, 'lib');
  return {
    java,
    jvmArgs: [
      '-Djdk.attach.allowAttachSelf=true',
      ...EXPORTED_PACKAGES.map((name) => `--add-exports=${name}=ALL-UNNAMED`),
      ...OPENED_PACKAGES.map((name) => `--add-opens=${name}=ALL-UNNAMED`),
      ...['-cp', join(lib, '*')],
    ],
    agentJar: join(lib, readdirSync(lib).find((name) => name.startsWith('jamm-')) ?? 'jamm.jar'),
  };
}
