/** A checked connection. It holds passwords, so it stays in the worker and is never sent to Temporal. */
export type ConnectionConfig = DatabaseConfig | CassandraConfig | StoreConfig;
export type StoreConfig = S3Config | FolderConfig;

interface Named {
  /** Its key under `connections`. */
  readonly name: string;
  /** Where it points, with no login: safe for messages. */
  readonly address: string;
}

export interface Login {
  readonly user?: string | undefined;
  readonly password?: string | undefined;
}

/** Paths are absolute. */
export interface TlsConfig {
  readonly ca?: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  readonly servername?: string | undefined;
  readonly verify: boolean;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface DatabaseConfig extends Named, Login, Endpoint {
  readonly engine: 'postgres' | 'oracle';
  /** PostgreSQL's database, or Oracle's service. */
  readonly database: string;
  readonly tls?: TlsConfig | undefined;
  /** The most sessions that one worker opens for reading. */
  readonly poolSize: number;
  /** Oracle only. */
  readonly wallet?: { readonly location: string; readonly password?: string | undefined } | undefined;
  /** Oracle only: read past the buffer cache. */
  readonly directReads: boolean;
}

export interface CassandraConfig extends Named, Login {
  readonly engine: 'cassandra';
  readonly contactPoints: readonly Endpoint[];
  readonly dc?: string | undefined;
  readonly tls?: TlsConfig | undefined;
  /** A program and its first arguments. `{host}` is replaced by a node's address. */
  readonly nodetool?: readonly string[] | undefined;
}

export interface S3Config extends Named {
  readonly engine: 's3';
  readonly bucket: string;
  /** Empty, or ends in a slash. */
  readonly prefix: string;
  readonly endpoint?: string | undefined;
  readonly region?: string | undefined;
  readonly pathStyle: boolean;
  /** Whether to send the checksum headers that some stores refuse. */
  readonly checksums: boolean;
  readonly tls?: TlsConfig | undefined;
}

export interface FolderConfig extends Named {
  readonly engine: 'folder';
  /** Absolute. */
  readonly folder: string;
}
