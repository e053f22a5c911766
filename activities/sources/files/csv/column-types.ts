import { candidatesOf, spellings } from '../../../../model/column-names';
import { type CqlType, parseCqlType } from '../../../../model/cql-type';
import { JobError, RefusedError } from '../../../../model/errors';
import type { TableSpec } from '../../../../model/job/job';
import type { TableLayout } from '../../../../model/manifest';
import { findByName } from '../../../../model/names';
import { decimalType, type StagedType, stagedTypeOf, TEXT } from '../../../../model/staged-type';
import type { CqlColumn } from '../../../../model/table-schema';
import type { ColumnProfile } from './column-profile';

/** How a column's text is read. It is plain JSON. */
export interface ColumnReading {
  readonly type: StagedType;
  /** Whether it ends as text, where an empty value is one like any other. */
  readonly isText: boolean;
  /** The order of dates like 03/04/2015, where the column's values have shown it. */
  readonly order?: 'dayFirst' | 'monthFirst' | undefined;
}

export interface Choice {
  readonly reading: ColumnReading;
  readonly warning?: string | undefined;
}

/** A type that the job or the target asks for. A user-defined one is known only to the import. */
export type DeclaredType = CqlType | 'userDefined';

/** What `types`, or else the target, makes of each of the layout's columns. */
export function declaredTypes(
  layout: TableLayout,
  spec: TableSpec,
  target: readonly CqlColumn[] | undefined,
): (DeclaredType | undefined)[] {
  const candidates = candidatesOf(layout, spec);
  const declared: (DeclaredType | undefined)[] = candidates
    .slice(0, layout.columns.length)
    .map(({ name }) => findByName(name, target ?? [], (column) => [column.name])?.type);
  for (const [name, text] of Object.entries(spec.types ?? {})) {
    const place = findByName(name, candidates, spellings)?.staged;
    if (place !== undefined) declared[place] = parseDeclared(text, name, spec);
  }
  return declared;
}

function parseDeclared(text: string, name: string, spec: TableSpec): DeclaredType {
  try {
    return parseCqlType(text);
  } catch (error) {
    // With a target, the mapping knows the user-defined types and reports a mistake.
    if (spec.to !== undefined) return 'userDefined';
    throw error instanceof JobError ? new JobError(`types.${name}: ${error.message}`) : error;
  }
}

export function isMomentType(type: DeclaredType | undefined): boolean {
  return typeof type === 'object' && (type.kind === 'date' || type.kind === 'timestamp');
}

/** `isWhole` says that the profile has seen every row. */
export function declaredReading(name: string, type: DeclaredType, profile: ColumnProfile, isWhole: boolean): Choice {
  if (type === 'userDefined') return { reading: { type: TEXT, isText: false } };
  const { numbers, moments, lookalikes, trials } = profile;
  const choice = (staged: StagedType, warning?: string): Choice => ({
    reading: { type: staged, isText: false },
    warning,
  });
  switch (type.kind) {
    case 'text':
    case 'ascii':
      return { reading: { type: TEXT, isText: true } };
    case 'date':
    case 'timestamp': {
      const staged: StagedType =
        type.kind === 'date'
          ? { kind: 'date' }
          : { kind: 'timestamp', zoned: moments.withZone > 0, digits: moments.digits };
      const { order, warning } = dateOrder(name, type.kind, profile, isWhole);
      return { reading: { type: staged, isText: false, order }, warning };
    }
    case 'float':
    case 'double': {
      const mayRound = numbers.whole + numbers.scale > (type.kind === 'float' ? 6 : 15) || lookalikes.numbers > 0;
      const loss = `${name} (text to ${type.kind}): values are rounded to the nearest binary floating-point number`;
      return choice(stagedTypeOf(type), mayRound || !trials.number.isOpen ? loss : undefined);
    }
    case 'decimal':
      return choice(trials.number.misses === 0 && isWhole ? exactDecimal(profile) : { kind: 'bigdecimal' });
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'counter':
    case 'varint':
    case 'boolean':
      return choice(stagedTypeOf(type));
    default:
      return choice(TEXT);
  }
}

function dateOrder(
  name: string,
  kind: 'date' | 'timestamp',
  { orders, moments }: ColumnProfile,
  isWhole: boolean,
): Pick<ColumnReading, 'order'> & Pick<Choice, 'warning'> {
  const { dayFirst, monthFirst, either } = orders;
  if (dayFirst > 0 !== monthFirst > 0) {
    const [order, first] = dayFirst > 0 ? (['dayFirst', 'day'] as const) : (['monthFirst', 'month'] as const);
    return { order, warning: `${name} is read with the ${first} first, the only order that fits all its dates` };
  }
  // What is left without a doubt is dates like 04/04/2015.
  if (dayFirst === 0 && either === 0) return { order: isWhole && moments.count > 0 ? 'dayFirst' : undefined };
  const setting = kind === 'date' ? 'csv.dateFormat' : 'csv.timestampFormat';
  const clock = moments.withClock > 0 ? ' %H:%M:%S' : '';
  const problem =
    dayFirst > 0
      ? 'has dates with the day first and others with the month first'
      : 'has ambiguous dates: 03/04/2015 may be in March or in April';
  const message = `${name} ${problem}. Set ${setting}, such as "%d/%m/%Y${clock}" or "%m/%d/%Y${clock}"`;
  if (isWhole || dayFirst > 0) throw new RefusedError(`${message}.`);
  return { warning: `${message}. The export stops unless a later row settles the order` };
}

/** A Parquet decimal has one scale, and would turn 1.5 into 1.50. */
export function exactDecimal({ numbers, values }: ColumnProfile): StagedType {
  const hasOneScale = values > 0 && numbers.leastScale === numbers.scale && !numbers.hasExponent;
  return hasOneScale ? paddedDecimal(numbers) : { kind: 'bigdecimal' };
}

/** 18 digits are the most that DuckDB and Parquet hold in 64 bits. */
function paddedDecimal({ whole, scale }: { readonly whole: number; readonly scale: number }): StagedType {
  return decimalType(whole + scale <= 18 ? 18 : Math.max(whole + scale, 38), scale);
}

/** A Parquet decimal that holds the numbers of a column that is staged as text, where there is one. */
export function comparableType({ kind }: StagedType, { numbers, trials }: ColumnProfile): StagedType | undefined {
  if (kind !== 'bigdecimal' && kind !== 'varint') return undefined;
  // Digits were counted only for plain numbers, so the others get room on both sides of the point.
  const isMeasured = trials.number.misses === 0 && !numbers.hasExponent;
  const type = paddedDecimal(
    isMeasured
      ? numbers
      : { whole: Math.max(numbers.whole, 20), scale: Math.max(numbers.scale, kind === 'varint' ? 0 : 18) },
  );
  return type.kind === 'decimal' ? type : undefined;
}
