import { resolve } from 'node:path';
import { z } from 'zod';
import { JobError } from '../errors/errors';
import { validate } from '../job/validate';
import {
  type Address,
  type Environment,
  expandVariables,
  formatEndpoint,
  parseEndpoint,
  splitAddress,
  unescaped,
} from './address';
import type { CassandraConfig, ConnectionConfig, DatabaseConfig, S3Config, TlsConfig } from './config';

const text = z.string().min(1);
const tlsSchema = z.strictObject({ ca: text, cert: text, key: text, servername: text, verify: z.boolean() }).partial();

export const connectionSchema = z.strictObject({
  url: text,
  user: text.optional(),
  password: z.string().optional(),
  tls: z
    .preprocess((value) => (value === true ? {} : value === false ? undefined : value), tlsSchema.optional())
    .optional(),
  pool: z.strictObject({ max: z.int().min(1).max(500) }).optional(),
  wallet: z.strictObject({ location: text, password: z.string().optional() }).optional(),
  directReads: z.boolean().optional(),
  nodetool: z.union([text, z.array(text).min(1)], 'expected a command, or a list of its words').optional(),
  checksums: z.boolean().optional(),
  pathStyle: z.boolean().optional(),
});

type Settings = z.infer<typeof connectionSchema>;

export interface ParseContext {
  readonly environment: Environment;
  /** What relative paths start from. */
  readonly folder: string;
}

interface Entry {
  readonly name: string;
  readonly setting: string;
  readonly settings: Settings;
  readonly folder: string;
  /** The URL after its scheme. */
  readonly rest: string;
}

const ONLY_FOR = {
  pool: ['postgres', 'oracle'],
  wallet: ['oracle'],
  directReads: ['oracle'],
  nodetool: ['cassandra'],
  checksums: ['s3'],
  pathStyle: ['s3'],
} as const;

export function parseConnection(
  name: string,
  written: unknown,
  { environment, folder }: ParseContext,
): ConnectionConfig {
  const setting = `connections.${name}`;
  const expand = (_: string, value: unknown): unknown =>
    typeof value === 'string' ? expandVariables(value, environment, setting) : value;
  const mapping: unknown = JSON.parse(
    JSON.stringify(typeof written === 'string' ? { url: written } : (written ?? {})),
    expand,
  );
  const settings = validate(connectionSchema, mapping, setting);
  const [, scheme = '', rest = ''] = /^(\w+):(?:\/\/)?(.*)$/s.exec(settings.url.trim()) ?? [];
  const config = configOf(scheme.toLowerCase(), { name, setting, settings, folder, rest });
  for (const [key, engines] of Object.entries<readonly string[]>(ONLY_FOR)) {
    if (key in settings && !engines.includes(config.engine)) {
      throw new JobError(`${setting}.${key} is only for ${engines.join(' and ')} connections. Remove it.`);
    }
  }
  return config;
}

function configOf(scheme: string, entry: Entry): ConnectionConfig {
  if (scheme === 'postgres' || scheme === 'postgresql') return database('postgres', 5432, entry);
  if (scheme === 'oracle') return database('oracle', 1521, entry);
  if (scheme === 'cassandra') return cassandra(entry);
  if (scheme === 's3') return s3(entry);
  if (scheme === 'file' && entry.rest !== '') {
    const folder = resolve(entry.folder, unescaped(entry.rest));
    return { engine: 'folder', name: entry.name, address: folder, folder };
  }
  throw new JobError(
    `${entry.setting} is not a valid address. Write postgres://HOST/DATABASE, oracle://HOST/SERVICE, cassandra://HOST, s3://BUCKET or file:FOLDER.`,
  );
}

const TLS_PARAMETERS = ['tls', 'ca'];
const POSTGRES_PARAMETERS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey'];

function database(engine: DatabaseConfig['engine'], defaultPort: number, entry: Entry): DatabaseConfig {
  const { name, setting, settings } = entry;
  const address = splitAddress(
    entry.rest,
    [...TLS_PARAMETERS, ...(engine === 'postgres' ? POSTGRES_PARAMETERS : [])],
    setting,
  );
  const endpoint = parseEndpoint(address.hosts, defaultPort, setting);
  if (address.path === '') {
    throw new JobError(
      `${setting} has no ${engine === 'oracle' ? 'service' : 'database'}. Add it after the host and a slash.`,
    );
  }
  return {
    engine,
    name,
    address: `${engine}://${formatEndpoint(endpoint)}/${address.path}`,
    ...endpoint,
    ...login(address, settings),
    database: address.path,
    tls: tls(address, entry),
    poolSize: settings.pool?.max ?? 8,
    wallet: settings.wallet && { ...settings.wallet, location: resolve(entry.folder, settings.wallet.location) },
    directReads: settings.directReads ?? false,
  };
}

function cassandra(entry: Entry): CassandraConfig {
  const { name, setting, settings } = entry;
  const address = splitAddress(entry.rest, ['dc', ...TLS_PARAMETERS], setting);
  if (address.path !== '')
    throw new JobError(`${setting} must not have a path after its hosts. Name the keyspace in \`to\` or \`from\`.`);
  const hosts = address.hosts.split(',');
  const firstPort = parseEndpoint(hosts[0] ?? '', 9042, setting).port;
  const contactPoints = hosts.map((host) => parseEndpoint(host, firstPort, setting));
  return {
    engine: 'cassandra',
    name,
    address: `cassandra://${contactPoints.map(formatEndpoint).join(',')}`,
    contactPoints,
    ...login(address, settings),
    dc: address.query.get('dc'),
    tls: tls(address, entry),
    nodetool: typeof settings.nodetool === 'string' ? wordsOf(settings.nodetool) : settings.nodetool,
  };
}

function s3(entry: Entry): S3Config {
  const { name, setting, settings } = entry;
  const address = splitAddress(entry.rest, ['endpoint', 'region', 'pathStyle', 'checksums', 'ca'], setting);
  if (address.user !== undefined || settings.user !== undefined || settings.password !== undefined) {
    throw new JobError(
      `${setting} must not contain credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use a profile or a role.`,
    );
  }
  if (!/^[\w.-]+$/.test(address.hosts)) throw new JobError(`${setting} has no valid bucket. Write s3://BUCKET/PREFIX.`);
  const endpoint = address.query.get('endpoint');
  if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint))) {
    throw new JobError(`${setting} has an endpoint that is not a URL. Write it like endpoint=http://127.0.0.1:9000.`);
  }
  const prefix = address.path.replace(/^\/+|\/+$/g, '');
  return {
    engine: 's3',
    name,
    address: `s3://${address.hosts}/${prefix}${endpoint ? ` at ${endpoint}` : ''}`,
    bucket: address.hosts,
    prefix: prefix && `${prefix}/`,
    endpoint,
    region: address.query.get('region'),
    pathStyle: settings.pathStyle ?? flag(address, 'pathStyle', setting) ?? endpoint !== undefined,
    checksums: settings.checksums ?? flag(address, 'checksums', setting) ?? true,
    tls: tls(address, entry),
  };
}

function login(address: Address, settings: Settings): Pick<Address, 'user' | 'password'> {
  return { user: settings.user ?? address.user, password: settings.password ?? address.password };
}

function flag({ query }: Address, name: string, setting: string): boolean | undefined {
  const value = query.get(name);
  if (value === undefined || value === 'true' || value === 'false')
    return value === undefined ? value : value === 'true';
  throw new JobError(`${setting}: ${name} must be true or false.`);
}

function tls(address: Address, { settings, setting, folder }: Entry): TlsConfig | undefined {
  const { query } = address;
  const mode = query.get('sslmode');
  const path = (...choices: (string | undefined)[]): string | undefined => {
    const chosen = choices.find((choice) => choice !== undefined);
    return chosen && resolve(folder, chosen);
  };
  const ca = path(settings.tls?.ca, query.get('ca'), query.get('sslrootcert'));
  const asked = flag(address, 'tls', setting) ?? (mode === undefined ? ca !== undefined : mode !== 'disable');
  if (!asked && !settings.tls) return undefined;
  return {
    ca,
    cert: path(settings.tls?.cert, query.get('sslcert')),
    key: path(settings.tls?.key, query.get('sslkey')),
    servername: settings.tls?.servername,
    verify: settings.tls?.verify ?? mode !== 'no-verify',
  };
}

/** No shell ever sees the command, so quotes only keep words together. */
function wordsOf(command: string): string[] {
  return [...command.matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map((match) => match[1] ?? match[2] ?? match[3] ?? '');
}
