import { JobError } from '../../../model/errors/errors';
import type { StagedType } from '../../../model/manifest/staged-type';
import { findHeldAsText, type MaybeTracked, type TrackedType } from './tracked-type';

/** The SQL types with values that a DOUBLE cannot tell apart. */
const WIDE_NUMBERS = ['DECIMAL', 'BIGINT', 'UBIGINT', 'HUGEINT', 'UHUGEINT', 'BIGNUM', 'VARINT'];
const FLOATING = ['DOUBLE', 'FLOAT'];

const NUMBER_REMEDY = 'Compare number_key(x), or compute with exact_cast(x, NULL::DECIMAL(38, 10)).';
const REMEDIES: Partial<Record<StagedType['kind'], readonly [noun: string, remedy: string]>> = {
  varint: ['a whole number of any size', 'Use CAST(x AS BIGNUM), or CAST(x AS HUGEINT).'],
  bigdecimal: ['a number of any size', NUMBER_REMEDY],
  timestamp: ['a timestamp with nanoseconds', 'Use CAST(x AS TIMESTAMP_NS), or TIMESTAMP if microseconds will do.'],
  time: ['a time of day', 'Use CAST(x AS TIME_NS).'],
};
const OTHER_REMEDY = ['not text', "To compare it as text on purpose, append || '' to it."] as const;

/** Checks each operation in which SQL could compare, sort or convert a value inexactly. */
export class ExactnessChecks {
  readonly warnings = new Set<string>();
  readonly #setting: string;

  constructor(setting: string) {
    this.#setting = setting;
  }

  /** UUIDs sort as their text does. */
  checkOrdering(values: readonly MaybeTracked[]): void {
    const held = values.map((value) => findHeldAsText(value, ({ kind }) => kind !== 'uuid')).find(Boolean);
    if (held) this.#refuse(held, 'would sort or compare it as text');
  }

  /** `values` are tested for equality with each other, or one value is grouped. */
  checkEquality(values: readonly MaybeTracked[]): void {
    const kinds = new Set(values.filter((value) => value?.literal !== null).map((value) => value?.staged?.type.kind));
    const hasSeveralTexts = ({ kind }: StagedType): boolean => kind === 'bigdecimal' || kinds.size > 1;
    const held = values.map((value) => findHeldAsText(value, hasSeveralTexts)).find(Boolean);
    if (!held) return;
    const example =
      held.staged?.type.kind === 'bigdecimal' ? ', so 1.5 is not 1.50. number_key(x) matches by value' : ' alone';
    this.warnings.add(`${this.#setting} matches ${held.column} by its text${example}`);
  }

  /** A cast that the SQL does not ask for. */
  checkImplicitCast(value: MaybeTracked, from: string | undefined, to: string): void {
    const mayChange = ({ kind }: StagedType): boolean =>
      kind !== 'uuid' && (kind !== 'varint' || FLOATING.includes(to));
    const held = from === 'VARCHAR' && to !== 'VARCHAR' ? findHeldAsText(value, mayChange) : undefined;
    if (held) this.#refuse(held, `would turn it into ${to}, which may round it`);
    if (FLOATING.includes(to)) this.checkFloatingPoint(value, from);
  }

  checkFloatingPoint(value: MaybeTracked, from: string | undefined): void {
    if (!WIDE_NUMBERS.includes(from ?? '') || value?.literal !== undefined) return;
    this.warnings.add(
      `${this.#setting} computes with ${value?.column ?? `a ${from}`} in floating point, which keeps about 15 digits. ` +
        'Division and avg always do; +, -, *, // and sum are exact',
    );
  }

  checkUntrackedCall(functionName: string, values: readonly MaybeTracked[]): void {
    const held = values.map((value) => findHeldAsText(value, ({ kind }) => kind !== 'uuid')).find(Boolean);
    if (!held) return;
    this.warnings.add(
      `${this.#setting} passes ${held.column} through ${functionName}, which turns it into plain text: it would ` +
        'sort as text, and a conversion may round it unnoticed',
    );
  }

  #refuse({ column, staged }: TrackedType, risk: string): never {
    const [noun, remedy] = (staged && REMEDIES[staged.type.kind]) ?? OTHER_REMEDY;
    throw new JobError(`${column} is ${noun}, which SQL holds as VARCHAR, and ${this.#setting} ${risk}. ${remedy}`);
  }
}
