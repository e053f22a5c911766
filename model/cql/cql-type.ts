import { JobError } from '../errors/errors';
import { suggest } from '../text/names';
import { cqlName } from './cql-names';

export const CQL_SCALARS = [
  'ascii',
  'bigint',
  'blob',
  'boolean',
  'counter',
  'date',
  'decimal',
  'double',
  'duration',
  'float',
  'inet',
  'int',
  'smallint',
  'text',
  'time',
  'timestamp',
  'timeuuid',
  'tinyint',
  'uuid',
  'varint',
] as const;

export type CqlScalar = (typeof CQL_SCALARS)[number];

export interface CqlField {
  readonly name: string;
  readonly type: CqlType;
}

export type CqlType =
  | { readonly kind: CqlScalar }
  | { readonly kind: 'list' | 'set'; readonly of: CqlType; readonly frozen: boolean }
  | { readonly kind: 'map'; readonly key: CqlType; readonly value: CqlType; readonly frozen: boolean }
  | { readonly kind: 'tuple'; readonly items: readonly CqlType[] }
  | { readonly kind: 'udt'; readonly name: string; readonly fields: readonly CqlField[]; readonly frozen: boolean }
  | { readonly kind: 'vector'; readonly of: CqlType; readonly size: number };

/** A user-defined type as schemas and manifests store it, with each field's type as CQL text. */
export interface UserTypeDefinition {
  readonly name: string;
  readonly fields: { name: string; type: string }[];
}

const MAX_DEPTH = 32;

export function parseCqlType(text: string, userTypes: readonly UserTypeDefinition[] = [], depth = 0): CqlType {
  const tokens = text.match(/"(?:[^"]|"")+"|\w+|\S/g) ?? [];
  const fail = (problem: string): never => {
    throw new JobError(`${text} is not a CQL type: ${problem}`);
  };
  const expect = (token: string): void => {
    if (tokens.shift() !== token) fail(`expected ${token}. Write it as in map<text, int>.`);
  };
  const enclosed = <T>(read: () => T): T => {
    expect('<');
    const inner = read();
    expect('>');
    return inner;
  };

  const userType = (name: string, level: number): CqlType => {
    const definition = userTypes.find((candidate) => candidate.name === name);
    if (!definition)
      return fail(`${name} is unknown. ${suggest(name, [...CQL_SCALARS, ...userTypes.map((t) => t.name)])}`);
    const fields = definition.fields.map((field) => ({
      name: field.name,
      type: freeze(parseCqlType(field.type, userTypes, level + 1)),
    }));
    return { kind: 'udt', name, fields, frozen: false };
  };

  const next = (level: number): CqlType => {
    if (level > MAX_DEPTH) fail(`it nests more than ${MAX_DEPTH} levels deep.`);
    const token = tokens.shift() ?? fail('it ends too early.');
    if (token.startsWith('"')) return userType(token.slice(1, -1).replaceAll('""', '"'), level);
    const word = token.toLowerCase();
    const inner = (): CqlType => freeze(next(level + 1));
    const afterComma = <T>(read: () => T): T => {
      expect(',');
      return read();
    };
    switch (word) {
      case 'frozen':
        return enclosed(inner);
      case 'list':
      case 'set':
        return { kind: word, of: enclosed(inner), frozen: false };
      case 'map':
        return enclosed(() => ({ kind: 'map', key: inner(), value: afterComma(inner), frozen: false }));
      case 'vector':
        return enclosed(() => {
          const of = inner();
          const size = Number(afterComma(() => tokens.shift()));
          return Number.isInteger(size) && size > 0 ? { kind: 'vector', of, size } : fail('write vector<float, 3>.');
        });
      case 'tuple':
        return enclosed(() => {
          const items = [inner()];
          while (tokens[0] === ',') items.push(afterComma(inner));
          return { kind: 'tuple', items };
        });
      case 'varchar':
        return { kind: 'text' };
      default: {
        const scalar = CQL_SCALARS.find((name) => name === word);
        return scalar ? { kind: scalar } : userType(word, level);
      }
    }
  };

  const type = next(depth);
  return tokens.length === 0 ? type : fail(`${tokens[0]} is left over.`);
}

export function formatCqlType(type: CqlType): string {
  const unfrozen = (): string => {
    switch (type.kind) {
      case 'list':
      case 'set':
        return `${type.kind}<${formatCqlType(type.of)}>`;
      case 'map':
        return `map<${formatCqlType(type.key)}, ${formatCqlType(type.value)}>`;
      case 'tuple':
        return `frozen<tuple<${type.items.map(formatCqlType).join(', ')}>>`;
      case 'udt':
        return cqlName(type.name);
      case 'vector':
        return `vector<${formatCqlType(type.of)}, ${type.size}>`;
      default:
        return type.kind;
    }
  };
  return 'frozen' in type && type.frozen ? `frozen<${unfrozen()}>` : unfrozen();
}

export function freeze(type: CqlType): CqlType {
  return 'frozen' in type ? { ...type, frozen: true } : type;
}

/** Whether each element or field is a cell of its own, with its own write time. */
export function isMultiCell(type: CqlType): boolean {
  return 'frozen' in type && !type.frozen;
}

export function innerTypes(type: CqlType): readonly CqlType[] {
  if ('of' in type) return [type.of];
  if (type.kind === 'map') return [type.key, type.value];
  if (type.kind === 'tuple') return type.items;
  return type.kind === 'udt' ? type.fields.map((field) => field.type) : [];
}

export function containsKind(type: CqlType, kind: CqlType['kind']): boolean {
  return type.kind === kind || innerTypes(type).some((inner) => containsKind(inner, kind));
}

/** Whether two types have the same bytes for the same value. Freezing and a user type's name do not matter. */
export function sameEncoding(a: CqlType, b: CqlType): boolean {
  const [left, right] = [innerTypes(a), innerTypes(b)];
  if (a.kind !== b.kind || left.length !== right.length) return false;
  if (a.kind === 'vector' && b.kind === 'vector' && a.size !== b.size) return false;
  if (a.kind === 'udt' && b.kind === 'udt' && a.fields.some((field, i) => field.name !== b.fields[i]?.name))
    return false;
  return left.every((inner, index) => right[index] !== undefined && sameEncoding(inner, right[index]));
}

/** The user types that these types need, each after those that it needs itself. */
export function userTypesOf(types: readonly CqlType[]): UserTypeDefinition[] {
  const found = new Map<string, UserTypeDefinition>();
  const visit = (type: CqlType): void => {
    innerTypes(type).forEach(visit);
    if (type.kind !== 'udt' || found.has(type.name)) return;
    const fields = type.fields.map((field) => ({ name: field.name, type: formatCqlType(field.type) }));
    found.set(type.name, { name: type.name, fields });
  };
  types.forEach(visit);
  return [...found.values()];
}
