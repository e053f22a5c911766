import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stringify } from 'yaml';
import { type Launch, type ProcessId, startDetached, stopProcess } from '../../../../connectors/host/processes';
import { waitUntilReady } from '../../../../connectors/host/readiness';
import { type Report, reportToStderr } from '../../setup/progress';
import { shellWord } from '../../setup/shell';
import { type CassandraInstall, installCassandra } from './cassandra-install';
import { type Certificates, KEYSTORE_PASSWORD } from './certificates';
import type { Ports } from './service';

export const DATA_CENTER = 'datacenter1';

/** The nodes of a cluster share `main` and `storage`. JMX listens on 127.0.0.1, so each needs its own port for it. */
export type CassandraPorts = Ports<'storage' | 'jmx'>;

export interface CassandraNode {
  version: string;
  /** Holds the node's settings, data, log and `nodetool` script. */
  folder: string;
  address: string;
  ports: CassandraPorts;
  /** Addresses. By default the node is its own seed. */
  seeds?: string[];
  heap: string;
  /** Requires a login and TLS. */
  secure?: Certificates;
  /** No flush after a schema change and no snapshot before a drop. A node that is killed may lose its newest tables. */
  quickSchemaChanges?: boolean;
  /** Further keys of cassandra.yaml. */
  settings?: Record<string, unknown>;
  jvmArgs?: string[];
}

const LOGBACK = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%date %-5level %logger{0}: %msg%n</pattern></encoder>
  </appender>
  <root level="WARN"><appender-ref ref="out"/></root>
</configuration>
`;

/** Starts a node apart from the stack, or again on the data in its folder. The caller stops it. */
export async function startCassandraNode(node: CassandraNode, report: Report = reportToStderr): Promise<ProcessId> {
  const logFile = join(node.folder, 'log');
  const process = await startDetached(await prepareCassandraNode(node, report), node.folder, logFile);
  try {
    await waitUntilReady({ name: 'Cassandra', process, logFile, host: node.address, port: node.ports.main });
    return process;
  } catch (error) {
    await stopProcess(process, 'SIGKILL');
    throw error;
  }
}

export function nodetoolOf(folder: string): string {
  return join(folder, 'nodetool');
}

export async function prepareCassandraNode(node: CassandraNode, report: Report): Promise<Launch> {
  const install = await installCassandra(node.version, report);
  const config = join(node.folder, 'cassandra.yaml');
  const logback = join(node.folder, 'logback.xml');
  mkdirSync(node.folder, { recursive: true });
  writeFileSync(config, stringify(settingsOf(node)));
  writeFileSync(logback, LOGBACK);
  writeFileSync(nodetoolOf(node.folder), nodetoolScript(install, node.ports.jmx, logback), { mode: 0o755 });
  const properties = {
    config: pathToFileURL(config).href,
    storagedir: join(node.folder, 'data'),
    'jmx.local.port': node.ports.jmx,
    skip_wait_for_gossip_to_settle: 0,
    // Joining a ring takes a few rounds of gossip, of a second each.
    ring_delay_ms: node.seeds ? 5000 : 100,
    superuser_setup_delay_ms: 0,
    auth_bcrypt_gensalt_log2_rounds: 4,
    'test.flush_local_schema_changes': !node.quickSchemaChanges,
  };
  return {
    program: install.java,
    args: [
      ...install.jvmArgs,
      `-javaagent:${install.agentJar}`,
      `-Xms${node.heap}`,
      `-Xmx${node.heap}`,
      '-XX:+UseParallelGC',
      '-XX:+ExitOnOutOfMemoryError',
      '-Djava.net.preferIPv4Stack=true',
      '-Dcassandra-foreground=yes',
      `-Dlogback.configurationFile=${logback}`,
      ...Object.entries(properties).map(([name, value]) => `-Dcassandra.${name}=${value}`),
      ...(node.jvmArgs ?? []),
      'org.apache.cassandra.service.CassandraDaemon',
    ],
  };
}

function settingsOf(node: CassandraNode): Record<string, unknown> {
  const seeds = (node.seeds ?? [node.address]).map((address) => `${address}:${node.ports.storage}`).join(',');
  return {
    cluster_name: 'cassferry',
    num_tokens: 16,
    partitioner: 'org.apache.cassandra.dht.Murmur3Partitioner',
    endpoint_snitch: 'SimpleSnitch',
    seed_provider: [{ class_name: 'org.apache.cassandra.locator.SimpleSeedProvider', parameters: [{ seeds }] }],
    listen_address: node.address,
    rpc_address: node.address,
    native_transport_port: node.ports.main,
    storage_port: node.ports.storage,
    commitlog_sync: 'periodic',
    commitlog_sync_period: '10000ms',
    commitlog_total_space: '1024MiB',
    materialized_views_enabled: true,
    auto_snapshot: !node.quickSchemaChanges,
    ...(node.secure && {
      authenticator: 'PasswordAuthenticator',
      authorizer: 'CassandraAuthorizer',
      client_encryption_options: {
        enabled: true,
        optional: false,
        store_type: 'PKCS12',
        keystore: node.secure.keystoreFile,
        keystore_password: KEYSTORE_PASSWORD,
      },
    }),
    ...node.settings,
  };
}

function nodetoolScript(install: CassandraInstall, jmxPort: number, logback: string): string {
  const command = [
    install.java,
    ...install.jvmArgs,
    ...['-Xmx256m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', `-Dlogback.configurationFile=${logback}`],
    ...['org.apache.cassandra.tools.NodeTool', '-p', String(jmxPort)],
  ];
  return `#!/bin/sh\nexec ${command.map(shellWord).join(' ')} "$@"\n`;
}
