import { ValueError } from '../errors/errors';

export function encodeAddress(text: string): Buffer {
  const [address = '', mask, extra] = text.trim().split('/');
  const bytes = address.includes(':') ? parseIpv6(address) : parseIpv4(address);
  if (!bytes || extra !== undefined) throw new ValueError('not an IP address');
  if (mask !== undefined && mask !== String(bytes.length * 8)) {
    throw new ValueError('inet cannot hold a network mask; give the column the type text');
  }
  return bytes;
}

function parseIpv4(text: string): Buffer | undefined {
  const octets = text.split('.');
  const valid = octets.length === 4 && octets.every((octet) => /^(0|[1-9]\d{0,2})$/.test(octet) && Number(octet) < 256);
  return valid ? Buffer.from(octets.map(Number)) : undefined;
}

function parseIpv6(text: string): Buffer | undefined {
  const hexOnly = text.replace(/[\d.]+$/, (tail) => parseIpv4(tail)?.toString('hex').replace(/^.{4}/, '$&:') ?? tail);
  const [head = [], tail, extra] = hexOnly.split('::').map((half) => (half === '' ? [] : half.split(':')));
  const omitted = 8 - head.length - (tail?.length ?? 0);
  if (extra || (tail ? omitted < 1 : omitted !== 0)) return undefined;
  const groups = [...head, ...Array<string>(omitted).fill('0'), ...(tail ?? [])];
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}

export function decodeAddress(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  const groups = Array.from({ length: 8 }, (_, index) => bytes.readUInt16BE(index * 2).toString(16));
  // The URL parser shortens the longest run of zeros.
  return new URL(`http://[${groups.join(':')}]`).hostname.slice(1, -1);
}
