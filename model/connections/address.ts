import { JobError } from '../errors/errors';
import { suggest } from '../text/names';
import type { Endpoint, Login } from './config';

export type Environment = Readonly<Record<string, string | undefined>>;

/** Fills in each `${VAR}`. In a URL's login the value is escaped, so that a password may hold any character. */
export function expandVariables(text: string, environment: Environment, setting: string): string {
  return text.replace(/\$\{(\w+)\}/g, (_, name: string, at: number) => {
    const value = environment[name];
    if (value === undefined) {
      throw new JobError(
        `${setting} needs the environment variable ${name}, which is not set. Set it, or change ${setting}.`,
      );
    }
    const inLogin = /^\w+:\/\//.test(text) && text.includes('@', at);
    return inLogin ? encodeURIComponent(value) : value;
  });
}

export interface Address extends Login {
  readonly hosts: string;
  readonly path: string;
  readonly query: ReadonlyMap<string, string>;
}

/** Splits what follows `scheme://`. The URL class would refuse a list of hosts. No error repeats the text. */
export function splitAddress(rest: string, parameters: readonly string[], setting: string): Address {
  const at = rest.lastIndexOf('@');
  const [, user, password] = /^([^:]*)(?::(.*))?$/s.exec(rest.slice(0, Math.max(at, 0))) ?? [];
  const [, hosts = '', path = '', search = ''] = /^([^/?]*)\/?([^?]*)\??(.*)$/s.exec(rest.slice(at + 1)) ?? [];
  const query = new Map(new URLSearchParams(search));
  const unknown = [...query.keys()].find((name) => !parameters.includes(name));
  if (unknown !== undefined)
    throw new JobError(`${setting} has the unknown parameter ${unknown}. ${suggest(unknown, parameters)}`);
  return {
    user: user ? unescaped(user) : undefined,
    password: password && unescaped(password),
    hosts,
    path: unescaped(path),
    query,
  };
}

export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function parseEndpoint(text: string, defaultPort: number, setting: string): Endpoint {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(text.trim()) ?? [];
  const host = bracketed ?? plain;
  if (host === undefined || Number(port) > 65_535)
    throw new JobError(`${setting} has no valid host. Write host or host:port.`);
  return { host, port: port === undefined ? defaultPort : Number(port) };
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
