import type { CqlScalar } from '../cql/cql-type';
import { ValueError } from '../errors/errors';
import { decodeAddress, encodeAddress } from './addresses';
import { decodeDuration, encodeDuration } from './durations';
import * as numbers from './numbers';
import * as times from './times';

/** A CQL scalar's text and its bytes on the wire. `encode` throws a ValueError rather than change a value. */
export interface ScalarCodec {
  encode(text: string): Buffer;
  decode(bytes: Buffer): string;
}

/** A CQL date counts days from 2^31 days before 1970. */
export const DATE_EPOCH = 2 ** 31;

function filled(size: number, write: (bytes: Buffer) => void): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  write(bytes);
  return bytes;
}

export function encodeInt64(value: bigint, type = 'bigint'): Buffer {
  if (BigInt.asIntN(64, value) !== value) throw new ValueError(`out of range for ${type}`);
  return filled(8, (bytes) => bytes.writeBigInt64BE(value));
}

export function encodeInt32(value: number): Buffer {
  return filled(4, (bytes) => bytes.writeInt32BE(value));
}

export function encodeDays(days: number): Buffer {
  if (days !== (days | 0)) throw new ValueError('out of range for date');
  return filled(4, (bytes) => bytes.writeUInt32BE(days + DATE_EPOCH));
}

function smallInteger(size: number, type: string): ScalarCodec {
  return {
    encode(text) {
      const value = numbers.parseInteger(text);
      if (BigInt.asIntN(size * 8, value) !== value) throw new ValueError(`out of range for ${type}`);
      return filled(size, (bytes) => bytes.writeIntBE(Number(value), 0, size));
    },
    decode: (bytes) => String(bytes.readIntBE(0, size)),
  };
}

const bigint: ScalarCodec = {
  encode: (text) => encodeInt64(numbers.parseInteger(text)),
  decode: (bytes) => String(bytes.readBigInt64BE()),
};

const uuid: ScalarCodec = {
  encode(text) {
    const hex = text.trim().replace(/^0x|[-{}]/g, '');
    if (!/^[\da-f]{32}$/i.test(hex)) throw new ValueError('not a UUID');
    return Buffer.from(hex, 'hex');
  },
  decode: (bytes) => bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
};

const LONE_SURROGATE = /\p{Surrogate}/u;

export const SCALAR_CODECS: Readonly<Record<CqlScalar, ScalarCodec>> = {
  tinyint: smallInteger(1, 'tinyint'),
  smallint: smallInteger(2, 'smallint'),
  int: smallInteger(4, 'int'),
  bigint,
  counter: bigint,
  varint: {
    encode: (text) => numbers.encodeVarint(numbers.parseInteger(text)),
    decode: (bytes) => String(numbers.decodeVarint(bytes)),
  },
  decimal: {
    encode: (text) => numbers.encodeDecimal(numbers.parseDecimal(text)),
    decode: (bytes) => numbers.formatDecimal(numbers.decodeDecimal(bytes)),
  },
  float: {
    encode: (text) => filled(4, (bytes) => bytes.writeFloatBE(numbers.parseFloat32(text))),
    decode: (bytes) => numbers.formatFloat32(bytes.readFloatBE()),
  },
  double: {
    encode: (text) => filled(8, (bytes) => bytes.writeDoubleBE(numbers.parseDouble(text))),
    decode: (bytes) => numbers.formatDouble(bytes.readDoubleBE()),
  },
  boolean: {
    encode(text) {
      if (/^(true|t|yes|y|1)$/i.test(text.trim())) return Buffer.of(1);
      if (/^(false|f|no|n|0)$/i.test(text.trim())) return Buffer.of(0);
      throw new ValueError('neither true nor false');
    },
    decode: (bytes) => String(bytes.readUInt8() !== 0),
  },
  text: {
    encode(text) {
      if (LONE_SURROGATE.test(text)) throw new ValueError('not valid Unicode');
      return Buffer.from(text);
    },
    decode: (bytes) => bytes.toString(),
  },
  ascii: {
    encode(text) {
      const bytes = Buffer.from(text);
      if (bytes.length !== text.length) throw new ValueError('holds a character outside ASCII');
      return bytes;
    },
    decode: (bytes) => bytes.toString(),
  },
  blob: {
    encode(text) {
      const bytes = Buffer.from(text.slice(2), 'hex');
      if (!/^[0\\]x/i.test(text) || bytes.length * 2 !== text.length - 2)
        throw new ValueError(
          'not bytes written like 0xcafe. For another format in a file, set blobFormat or csv.dialect',
        );
      return bytes;
    },
    decode: (bytes) => `0x${bytes.toString('hex')}`,
  },
  uuid,
  timeuuid: {
    encode(text) {
      const bytes = uuid.encode(text);
      if (bytes.readUInt8(6) >> 4 !== 1) throw new ValueError('not a time-based (version 1) UUID');
      return bytes;
    },
    decode: uuid.decode,
  },
  inet: { encode: encodeAddress, decode: decodeAddress },
  duration: { encode: encodeDuration, decode: decodeDuration },
  date: {
    encode: (text) => encodeDays(times.wholeDays(times.parseDateTime(text))),
    decode: (bytes) => times.formatDate(bytes.readUInt32BE() - DATE_EPOCH),
  },
  time: {
    encode: (text) => encodeInt64(BigInt(times.parseTime(text))),
    decode: (bytes) => times.formatTime(Number(bytes.readBigInt64BE())),
  },
  timestamp: {
    encode: (text) => encodeInt64(times.toMilliseconds(times.parseDateTime(text)), 'timestamp'),
    decode: (bytes) => times.formatDateTime(times.fromMilliseconds(bytes.readBigInt64BE())),
  },
};
