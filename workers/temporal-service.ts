import { Client, Connection } from '@temporalio/client';
import { type ClientConnectConfig, loadClientConfigProfile, toClientOptions } from '@temporalio/envconfig';
import { JobError, messageOf, RefusedError } from '../model/errors/errors';
import { joinEmbeddedServer } from './embedded-temporal';

export interface TemporalService {
  readonly client: Client;
  readonly namespace: string;
  readonly uiUrl?: string | undefined;
  /** For a worker's own connection. */
  readonly connectionOptions: ClientConnectConfig['connectionOptions'];
  /** Whether this is the dev server of a `.cassferry` folder. */
  readonly embedded: boolean;
  /** Stop workers first. */
  close(): Promise<void>;
}

const CONNECT_MS = 5000;
/** gRPC would otherwise wait up to two minutes before it reconnects. */
const RECONNECT_MS = 2000;

/** The service that TEMPORAL_ADDRESS or a Temporal profile names, if any. */
export function configuredTemporal(): ClientConnectConfig | undefined {
  try {
    const profile = loadClientConfigProfile();
    return profile.address ? toClientOptions(profile) : undefined;
  } catch (error) {
    throw new JobError(
      `The Temporal settings cannot be read: ${messageOf(error)}. Check the TEMPORAL_ variables and the profile.`,
    );
  }
}

/** Connects to the configured service, and else to the embedded server of this `.cassferry` folder. */
export async function openTemporal(stateFolder: string): Promise<TemporalService> {
  const configured = configuredTemporal();
  if (configured) return connectTemporal(configured, process.env.TEMPORAL_UI_URL?.replace(/\/+$/, '') || undefined);
  const server = await joinEmbeddedServer(stateFolder);
  try {
    const service = await connectTemporal({ connectionOptions: { address: server.address } }, server.uiUrl);
    return { ...service, embedded: true, close: () => service.close().finally(server.leave) };
  } catch (error) {
    await server.leave();
    throw error;
  }
}

export async function connectTemporal(config: ClientConnectConfig, uiUrl?: string): Promise<TemporalService> {
  const { connectionOptions, namespace = 'default' } = config;
  const { address, tls, apiKey, metadata } = connectionOptions;
  let connection: Connection | undefined;
  try {
    // A proxy in the environment is not meant for this machine's own server.
    const proxy = /^(127\.|localhost\b)/.test(address ?? '') ? { 'grpc.enable_http_proxy': 0 } : {};
    const channelArgs = { ...proxy, 'grpc.max_reconnect_backoff_ms': RECONNECT_MS };
    connection = Connection.lazy({ address, tls, apiKey, metadata, channelArgs, connectTimeout: CONNECT_MS });
    await checkNamespace(connection, namespace);
  } catch (error) {
    await connection?.close();
    throw new RefusedError(
      `Temporal at ${address} cannot be used: ${messageOf(error).replace(/\.?\s*$/, '.')} Check TEMPORAL_ADDRESS, ` +
        'TEMPORAL_NAMESPACE and the TLS settings, or unset the address to use the embedded server.',
    );
  }
  const client = new Client({ connection, namespace });
  return { client, namespace, uiUrl, connectionOptions, embedded: false, close: () => client.connection.close() };
}

async function checkNamespace(connection: Connection, namespace: string): Promise<void> {
  await connection.ensureConnected();
  await connection.withDeadline(Date.now() + CONNECT_MS, () =>
    connection.workflowService.describeNamespace({ namespace }),
  );
}

/** A workflow's page in the Temporal UI, where the UI's address is known. */
export function workflowUrl({ uiUrl, namespace }: TemporalService, workflowId: string): string | undefined {
  return uiUrl && `${uiUrl}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(workflowId)}`;
}
