/** The values that the sink's filter gets for the columns that it names, in types that SQL compares correctly. */
import { containsKind, formatCqlType, innerTypes } from '../../../../model/cql/cql-type';
import type { CqlColumn } from '../../../../model/cql/table-schema';
import { RefusedError } from '../../../../model/errors/errors';
import { type StagedType, stagedTypeOf } from '../../../../model/manifest/staged-type';
import { decodeValue } from '../../../../model/values/codec';
import type { Cell } from '../../../../model/values/elements';
import { type Decimal, formatDecimal, parseDecimal, reduceDecimal } from '../../../../model/values/numbers';
import type { SourceColumn } from '../../../source/source';
import { nearestText } from '../staged/stage-value';
import { type ColumnUse, comparedOperands, type Expression } from './syntax-tree';

export interface FilterInput {
  readonly column: CqlColumn;
  /**
   * A varint or decimal is unbounded, and SQL's numbers are not. Where the filter only compares it with short
   * constants, it can be replaced by a number that compares the same with all of them (`ordered`). Otherwise it must
   * fit (`exact`).
   */
  readonly number?: 'exact' | 'ordered' | undefined;
}

const PRECISION = 38;
const SCALE = 18;
/** A short constant has at most this many digits before its point, and fewer than SCALE after it. */
const WHOLE_DIGITS = 19;

export function filterInputsOf(uses: readonly ColumnUse[]): FilterInput[] {
  return [...new Set(uses.map(({ column }) => column))].map((column) => {
    if (column.type.kind !== 'varint' && column.type.kind !== 'decimal') return { column };
    const operations = uses
      .filter((use) => use.column === column && !/^OPERATOR_IS_(NOT_)?NULL$/.test(use.within?.type ?? ''))
      .map(({ within }) => within);
    if (operations.every((operation) => operation?.class === 'CAST')) return { column };
    return { column, number: operations.every(comparesWithShortConstants) ? 'ordered' : 'exact' };
  });
}

function comparesWithShortConstants(operation: Expression | undefined): boolean {
  const isShort = ({ value }: Expression): boolean => {
    const { width = PRECISION, scale = 0 } = value?.type.type_info ?? {};
    if (value?.type.id === 'DECIMAL') return scale < SCALE && width - scale <= WHOLE_DIGITS;
    return value !== undefined && value.type.id !== 'DOUBLE' && /^-?\d{1,19}$/.test(String(value.value));
  };
  return comparedOperands(operation)?.filter((operand) => !isShort(operand)).length === 1;
}

const scaleOf = ({ type }: CqlColumn): number => (type.kind === 'decimal' ? SCALE : 0);

export function filterColumnOf({ column, number }: FilterInput): SourceColumn {
  const type: StagedType = number
    ? { kind: 'decimal', precision: PRECISION, scale: scaleOf(column) }
    : stagedTypeOf(column.type);
  return { sourceName: column.name, sourceType: formatCqlType(column.type), type };
}

export function filterWarnings(inputs: readonly FilterInput[]): string[] {
  const holdsTextNumbers = ({ type }: CqlColumn): boolean =>
    innerTypes(type).length > 0 && (containsKind(type, 'decimal') || containsKind(type, 'varint'));
  return inputs.flatMap(({ column }) => {
    if (holdsTextNumbers(column))
      return `filter sees the varints and decimals inside ${column.name} as text. CAST them to compare them as numbers.`;
    const isText = containsKind(column.type, 'duration') || containsKind(column.type, 'inet');
    return isText ? `filter sees the durations or addresses of ${column.name} as text, and compares them so.` : [];
  });
}

export function filterText({ column, number }: FilterInput, bytes: Cell): string | null {
  const { type } = column;
  if (!bytes) return null;
  if (bytes.length === 0) return nearestText(type, bytes);
  if (number) return numberText(column, parseDecimal(decodeValue(type, bytes)), number);
  const text = nearestText(type, bytes);
  if (text !== null || (type.kind !== 'timestamp' && type.kind !== 'date')) return text;
  // A date counts from the middle of its unsigned range, and a timestamp is signed.
  return bytes.readInt8() < 0 === (type.kind === 'date') ? 'infinity' : '-infinity';
}

function numberText(column: CqlColumn, value: Decimal, mode: 'exact' | 'ordered'): string {
  const { unscaled, scale } = reduceDecimal(value);
  const [sign, digits] = unscaled < 0n ? ['-', String(-unscaled)] : ['', String(unscaled)];
  const wholeDigits = digits.length - scale;
  if (mode === 'exact' && (wholeDigits > PRECISION - scaleOf(column) || scale > SCALE)) {
    throw new RefusedError(
      `filter cannot be applied: ${column.name} holds a number that does not fit DECIMAL(${PRECISION}, ${scaleOf(column)}). ` +
        `Compare it only with plain numbers of up to ${WHOLE_DIGITS} digits, or CAST it to DOUBLE or BIGNUM at each use.`,
    );
  }
  if (mode === 'ordered' && wholeDigits > WHOLE_DIGITS) return `${sign}1${'0'.repeat(WHOLE_DIGITS)}`;
  if (scale <= 0) return `${sign}${digits}${'0'.repeat(-scale)}`;
  if (scale <= SCALE) return formatDecimal({ unscaled, scale });
  // A last digit of 1 replaces the digits that are cut off.
  const kept = digits.slice(0, Math.max(0, wholeDigits + SCALE - 1));
  return formatDecimal({ unscaled: BigInt(`${sign}${kept}1`), scale: SCALE });
}
