import type { CqlType } from '../../../model/cql/cql-type';
import { joinElements } from '../../../model/values/elements';
import { SCALAR_CODECS } from '../../../model/values/scalars';

const UUID = '00000000-0000-1000-8000-000000000000';
const TEXTS: Partial<Record<CqlType['kind'], string>> = {
  blob: '0x00',
  date: '1970-01-01',
  time: '00:00:00',
  timestamp: '1970-01-01T00:00:00Z',
  inet: '0.0.0.0',
  uuid: UUID,
  timeuuid: UUID,
};

/** Some valid value of a type that a key can have. */
export function anyValue(type: CqlType): Buffer {
  switch (type.kind) {
    case 'list':
    case 'set':
    case 'map':
      return joinElements(type, []);
    case 'tuple':
    case 'udt':
      return joinElements(type, [null]);
    case 'vector':
      return joinElements(type, Array(type.size).fill(anyValue(type.of)));
    default:
      return SCALAR_CODECS[type.kind].encode(TEXTS[type.kind] ?? '0');
  }
}
