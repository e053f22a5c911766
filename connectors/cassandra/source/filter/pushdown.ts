/** The part of a filter that Cassandra can apply. It never drops a matching row, and the sink still applies it all. */
import { cqlName } from '../../../../model/cql/cql-names';
import { type CqlColumn, withRole } from '../../../../model/cql/table-schema';
import { ValueError } from '../../../../model/errors/errors';
import { tokenOf } from '../../../../model/hashing/murmur3';
import { encodeValue } from '../../../../model/values/codec';
import { columnOf, type Expression } from './syntax-tree';

export interface Pushdown {
  /** The tokens of the only partitions that can pass, where the filter names them. */
  readonly tokens?: readonly string[] | undefined;
  /** Its values are in hex. */
  readonly where?: { readonly cql: string; readonly values: readonly string[] } | undefined;
}

interface Restriction {
  readonly column: CqlColumn;
  readonly operator: string;
  /** Several only for `=`, where any of them will do. */
  readonly values: readonly Buffer[];
}

const MAX_PARTITIONS = 1000;
/** Each operator, and what it becomes when the column is on the right. */
const OPERATORS: Readonly<Record<string, readonly [string, string]>> = {
  COMPARE_EQUAL: ['=', '='],
  COMPARE_LESSTHAN: ['<', '>'],
  COMPARE_LESSTHANOREQUALTO: ['<=', '>='],
  COMPARE_GREATERTHAN: ['>', '<'],
  COMPARE_GREATERTHANOREQUALTO: ['>=', '<='],
};

export function pushdownOf(condition: Expression, columns: readonly CqlColumn[], filtersRegular: boolean): Pushdown {
  const all = restrictionsOf(condition, columns);
  const single = all.filter(({ values }) => values.length === 1);
  // Replicas filter before their rows are merged, so conditions on two regular columns could each fail on another.
  const regular = filtersRegular ? single.find(({ column }) => column.role === 'regular')?.column : undefined;
  const pushed = [...withRole(columns, 'clustering'), ...(regular ? [regular] : [])].flatMap((column) => {
    const first = (sign: string): Restriction[] =>
      single.filter((one) => one.column === column && one.operator.startsWith(sign)).slice(0, 1);
    return first('=').length > 0 ? first('=') : [...first('>'), ...first('<')];
  });
  const where = {
    cql: pushed.map(({ column, operator }) => `${cqlName(column.name)} ${operator} ?`).join(' AND '),
    values: pushed.flatMap(({ values }) => values.map((value) => value.toString('hex'))),
  };
  return { tokens: partitionTokens(all, columns), where: pushed.length > 0 ? where : undefined };
}

function partitionTokens(restrictions: readonly Restriction[], columns: readonly CqlColumn[]): string[] | undefined {
  let keys: Buffer[][] = [[]];
  for (const column of withRole(columns, 'partition')) {
    const values = restrictions.find((one) => one.column === column && one.operator === '=')?.values;
    if (!values || keys.length * values.length > MAX_PARTITIONS) return undefined;
    keys = keys.flatMap((key) => values.map((value) => [...key, value]));
  }
  return [...new Set(keys.map(tokenOf))].sort((a, b) => (a < b ? -1 : 1)).map(String);
}

/** The restrictions that every matching row must meet. */
function restrictionsOf(condition: Expression, columns: readonly CqlColumn[]): Restriction[] {
  const restrict = (
    operand: Expression | undefined,
    operator: string,
    constants: readonly (Expression | undefined)[],
  ): Restriction[] => {
    const column = columnOf(operand, columns);
    const values = constants.flatMap((constant) => (column && constant && bytesOf(column, constant, operator)) ?? []);
    return column && values.length === constants.length ? [{ column, operator, values }] : [];
  };
  const { type, children = [], left, right, input, lower, upper } = condition;
  if (type === 'CONJUNCTION_AND') return children.flatMap((child) => restrictionsOf(child, columns));
  if (type === 'COMPARE_IN') return restrict(children[0], '=', children.slice(1));
  if (type === 'COMPARE_BETWEEN') return [...restrict(input, '>=', [lower]), ...restrict(input, '<=', [upper])];
  const operators = OPERATORS[type];
  return operators ? [...restrict(left, operators[0], [right]), ...restrict(right, operators[1], [left])] : [];
}

const DAY = String.raw`[12]\d{3}-\d\d-\d\d`;
const CLOCK = String.raw`[ T]\d\d:\d\d:\d\d(\.\d{1,3})?`;
const INSTANT = new RegExp(`^${DAY}(${CLOCK}(Z|[+-]\\d\\d(:\\d\\d)?)?)?$`);
const DATES = { VARCHAR: new RegExp(`^${DAY}$`), DATE: new RegExp(`^${DAY}$`) };
const INTEGERS = { INTEGER: /^-?\d+$/, BIGINT: /^-?\d+$/ };
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** By column type and SQL type of a constant, the formats that SQL and CQL are certain to read as the same value. */
const SAFE_FORMATS: Partial<Record<CqlColumn['type']['kind'], Readonly<Record<string, RegExp>>>> = {
  tinyint: INTEGERS,
  smallint: INTEGERS,
  int: INTEGERS,
  bigint: INTEGERS,
  text: { VARCHAR: /./s },
  ascii: { VARCHAR: /./s },
  uuid: { VARCHAR: UUID, UUID },
  timeuuid: { VARCHAR: UUID, UUID },
  date: DATES,
  timestamp: {
    DATE: DATES.DATE,
    VARCHAR: INSTANT,
    TIMESTAMP: new RegExp(`^${DAY}(${CLOCK})?$`),
    'TIMESTAMP WITH TIME ZONE': INSTANT,
  },
};

function bytesOf({ type }: CqlColumn, constant: Expression, operator: string): Buffer | undefined {
  // Cassandra orders UUIDs by version and time, and SQL by their bytes.
  if (operator !== '=' && (type.kind === 'uuid' || type.kind === 'timeuuid')) return undefined;
  const isCastText = constant.class === 'CAST' && constant.child?.value?.type.id === 'VARCHAR';
  const sqlType = isCastText ? constant.cast_type?.id : constant.value?.type.id;
  const text = (isCastText ? constant.child : constant)?.value?.value;
  if (typeof text !== 'string' || !SAFE_FORMATS[type.kind]?.[sqlType ?? '']?.test(text)) return undefined;
  try {
    return encodeValue(type, text);
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}
