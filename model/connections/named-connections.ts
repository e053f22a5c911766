import { JobError } from '../errors/errors';
import { suggest } from '../text/names';
import type { ConnectionConfig } from './config';
import { type ParseContext, parseConnection } from './parse';

export type ConnectionRole = 'source' | 'staging' | 'target';

/**
 * The `connections` of a file. Each is read only when it is needed, so that a side which only imports need not have
 * the source's password in its environment.
 */
export class NamedConnections {
  readonly #written: ReadonlyMap<string, unknown>;
  readonly #context: ParseContext;
  readonly #secrets = new Set<string>();

  constructor(written: unknown, context: ParseContext) {
    if (typeof written !== 'object' || written === null || Array.isArray(written)) {
      throw new JobError('connections must be a mapping of names to addresses, such as `ring: cassandra://127.0.0.1`.');
    }
    this.#written = new Map(Object.entries(written));
    this.#context = context;
  }

  get names(): string[] {
    return [...this.#written.keys()];
  }

  has(name: string | undefined): boolean {
    return name !== undefined && this.#written.has(name);
  }

  get(name: string): ConnectionConfig {
    return this.#parse(name, this.#written.get(name));
  }

  /** The connection that a job names in this role. */
  forRole(role: ConnectionRole, name: string | undefined): ConnectionConfig {
    const { BUCKET_NAME: bucket, BUCKET_REGION: region, AWS_ENDPOINT_URL: endpoint } = this.#context.environment;
    if (name === undefined && role === 'staging' && bucket) {
      const query = new URLSearchParams({ ...(region && { region }), ...(endpoint && { endpoint }) });
      return this.#parse('BUCKET_NAME', `s3://${bucket}?${query}`);
    }
    if (name === undefined) {
      const otherWay = role === 'staging' ? ', or set BUCKET_NAME' : '';
      throw new JobError(
        `The job has no ${role}. Add \`${role}: NAME\`, naming an entry under connections${otherWay}.`,
      );
    }
    if (!this.has(name))
      throw new JobError(`${role} names ${name}, which is not under connections. ${suggest(name, this.names)}`.trim());
    return this.get(name);
  }

  /** The text without the password of any connection that has been read. */
  scrub(text: string): string {
    return [...this.#secrets].reduce((clean, secret) => clean.replaceAll(secret, '***'), text);
  }

  #parse(name: string, written: unknown): ConnectionConfig {
    const config = parseConnection(name, written, this.#context);
    const passwords = ['password' in config && config.password, 'wallet' in config && config.wallet?.password];
    for (const password of passwords) {
      // Masking a password like "app" or "postgres" would garble the message, and so reveal the password.
      const isCommonWord =
        !password ||
        password.length < 4 ||
        config.address.includes(password) ||
        ('user' in config && config.user === password);
      if (password && !isCommonWord) this.#secrets.add(password).add(encodeURIComponent(password));
    }
    return config;
  }
}
