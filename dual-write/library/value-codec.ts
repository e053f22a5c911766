import * as driver from 'cassandra-driver';
import type { Cells } from '../../connectors/cassandra/cql/operation';
import { type CqlType, containsKind, formatCqlType, innerTypes } from '../../model/cql/cql-type';
import type { CqlColumn } from '../../model/cql/table-schema';
import { ValueError } from '../../model/errors/errors';
import { decodeValue, encodeValue } from '../../model/values/codec';
import type { Cell } from '../../model/values/elements';

interface DriverType {
  readonly code: number;
  readonly info?: unknown;
  readonly customTypeName?: string;
}

interface Encoder {
  encode(value: unknown, type: DriverType): unknown;
  decode(bytes: Cell, type: DriverType): unknown;
}

type EncoderClass = new (protocol: number, options: unknown) => Encoder;

/** What the driver has but does not declare. A client has an encoder once it has connected. */
interface ClientInternals {
  readonly options: unknown;
  readonly connected: boolean;
  readonly controlConnection: { getEncoder(): { readonly constructor: EncoderClass } };
}

const PROTOCOL = 4;
const MARSHAL = 'org.apache.cassandra.db.marshal';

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
      // Version 4.7 of the driver knows only vectors of floats, and only by the name that the server gives them.
      if (type.of.kind === 'float')
        return { code: dataTypes.custom, info: `${MARSHAL}.VectorType(${MARSHAL}.FloatType, ${type.size})` };
      return { code: dataTypes.custom, customTypeName: 'vector', info: [inner[0], type.size] };
    case 'duration':
      return { code: dataTypes.custom, info: `${MARSHAL}.DurationType` };
    default:
      return { code: dataTypes[type.kind] };
  }
}

/** Converts the application's values to bytes and back, exactly as its own client would. */
export class ValueCodec {
  readonly #encoder: Encoder;

  constructor(client: driver.Client) {
    const { options, connected, controlConnection } = client as unknown as ClientInternals;
    // The application may have another copy of the driver, whose Uuid and Long only its own encoder accepts.
    const Encoder = connected
      ? controlConnection.getEncoder().constructor
      : (driver as unknown as { Encoder: EncoderClass }).Encoder;
    this.#encoder = new Encoder(PROTOCOL, options);
  }

  /** Undefined where the value is unset. */
  encode(column: string, type: CqlType, value: unknown): Cell | undefined {
    try {
      const bytes = this.#encoder.encode(value, driverType(type));
      if (!Buffer.isBuffer(bytes)) return bytes === null ? null : undefined;
      // The driver lets these through unchecked, and a value that the server rejects must not reach the journal.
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

  decodeRow(columns: readonly CqlColumn[], row: Cells): Record<string, unknown> {
    return Object.fromEntries(
      columns.map(({ name, type }) => [name, this.#encoder.decode(row.get(name) ?? null, driverType(type))]),
    );
  }
}
