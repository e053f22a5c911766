import * as driver from 'cassandra-driver';
import { type CqlType, containsKind, formatCqlType, innerTypes } from '../../../model/cql-type';
import { ValueError } from '../../../model/errors';
import { decodeValue, encodeValue } from '../../../model/values/codec';
import type { Cell } from '../../../model/values/elements';

interface DriverType {
  readonly code: number;
  readonly info?: unknown;
  readonly customTypeName?: string;
}

interface Encoder {
  encode(value: unknown, type: DriverType): unknown;
  decode(bytes: Cell, type: DriverType): unknown;
}

/** The driver exports its encoder and keeps a client's options, but declares neither. */
const { Encoder } = driver as unknown as { Encoder: new (protocol: number, options: unknown) => Encoder };
const PROTOCOL = 4;

function driverType(type: CqlType): DriverType {
  const { dataTypes } = driver.types;
  const inner = innerTypes(type).map(driverType);
  switch (type.kind) {
    case 'list':
    case 'set':
      return { code: dataTypes[type.kind], info: inner[0] };
    case 'map':
    case 'tuple':
      return { code: dataTypes[type.kind], info: inner };
    case 'udt':
      return { code: dataTypes.udt, info: { fields: type.fields.map(({ name }, i) => ({ name, type: inner[i] })) } };
    case 'vector':
      return { code: dataTypes.custom, customTypeName: 'vector', info: [inner[0], type.size] };
    case 'duration':
      return { code: dataTypes.custom, info: 'org.apache.cassandra.db.marshal.DurationType' };
    default:
      return { code: dataTypes[type.kind] };
  }
}

/** Turns the application's values into bytes and back, exactly as its own client would. */
export class ValueCodec {
  readonly #encoder: Encoder;

  constructor(client: driver.Client) {
    this.#encoder = new Encoder(PROTOCOL, (client as unknown as { options: unknown }).options);
  }

  /** Undefined where the value is unset. */
  encode(column: string, type: CqlType, value: unknown): Cell | undefined {
    try {
      const bytes = this.#encoder.encode(value, driverType(type));
      if (!Buffer.isBuffer(bytes)) return bytes === null ? null : undefined;
      // The driver lets these through unchecked, and a value that the server turns down must not reach the journal.
      const unchecked = Buffer.isBuffer(value) || containsKind(type, 'timeuuid') || containsKind(type, 'ascii');
      if (unchecked && type.kind !== 'blob' && encodeValue(type, decodeValue(type, bytes)).length !== bytes.length)
        throw new RangeError('of the wrong length');
      return bytes === value ? Buffer.from(bytes) : bytes;
    } catch {
      // The driver's own message repeats the value.
      throw new ValueError(`${column} needs a value of type ${formatCqlType(type)}, as the client would take it.`);
    }
  }

  /** A key's bytes are compared and hashed, so the sets and maps in it are sorted as the server sorts them. */
  encodeKey(column: string, type: CqlType, value: unknown): Cell | undefined {
    const bytes = this.encode(column, type, value);
    const sorts = containsKind(type, 'set') || containsKind(type, 'map');
    return bytes && sorts ? encodeValue(type, decodeValue(type, bytes)) : bytes;
  }

  decode(type: CqlType, bytes: Cell): unknown {
    return this.#encoder.decode(bytes, driverType(type));
  }
}
