/**
 * A value's staged and CQL types, which its SQL type does not show: this VARCHAR is a varint, or that list a set.
 * Without them a `decimal` or `uuid` column would leave a transform as `text`, and `max` of 9 and 10 would be 9.
 */
import { type CqlType, innerTypes, sameEncoding } from '../../../model/cql/cql-type';
import type { StagedType } from '../../../model/manifest/staged-type';
import { encodeValue } from '../../../model/values/codec';
import type { TypeHint } from '../../duckdb/result-types';

export interface TrackedType extends TypeHint {
  readonly inner?: readonly MaybeTracked[] | undefined;
  /** The column that it comes from, as `table.column`. */
  readonly column?: string | undefined;
  readonly sourceType?: string | undefined;
  /** Set for a literal, which takes the type of the values that it is combined with, if it is valid for that type. */
  readonly literal?: string | null;
}

export type MaybeTracked = TrackedType | undefined;

export function trackedTypeOf(type: StagedType, cql: CqlType, column: string, sourceType?: string): TrackedType {
  const parts =
    type.kind === 'list'
      ? [type.of]
      : type.kind === 'map'
        ? [type.key, type.value]
        : type.kind === 'struct'
          ? type.fields.map((field) => field.type)
          : [];
  const inner = parts.map((part, index) => {
    const partCql = innerTypes(cql)[index];
    return partCql && trackedTypeOf(part, partCql, column);
  });
  // A table of counters can hold nothing else, so a count that is joined to other columns is a plain number.
  return { staged: { type, cql: cql.kind === 'counter' ? { kind: 'bigint' } : cql }, inner, column, sourceType };
}

export const containerOf = (...inner: MaybeTracked[]): TrackedType => ({ inner });

/** The type of a value that is one of these, as in UNION, CASE and COALESCE. */
export function commonType(types: readonly MaybeTracked[]): MaybeTracked {
  const values = types.filter((tracked) => tracked?.literal === undefined);
  const literals = types.flatMap((tracked) => tracked?.literal ?? []);
  if (values.length === 0) return types.find((tracked) => tracked?.literal !== null) ?? types[0];
  const merged = values.reduce(mergeTwo);
  return literals.every((literal) => merged?.staged && isValid(literal, merged.staged.type, merged.staged.cql))
    ? merged
    : undefined;
}

function mergeTwo(a: MaybeTracked, b: MaybeTracked): MaybeTracked {
  if (!a || !b) return undefined;
  if (a.staged && b.staged) {
    if (JSON.stringify(a.staged.type) === JSON.stringify(b.staged.type) && sameEncoding(a.staged.cql, b.staged.cql))
      return a;
    const kinds = [a.staged.type.kind, b.staged.type.kind];
    if (kinds.every((kind) => kind === 'varint' || kind === 'bigdecimal')) return kinds[0] === 'bigdecimal' ? a : b;
    if (kinds.every((kind) => kind === 'uuid')) return a.staged.cql.kind === 'uuid' ? a : b;
  }
  return containerOf(...(a.inner ?? []).map((part, index) => commonType([part, b.inner?.[index]])));
}

function isValid(literal: string, type: StagedType, cql: CqlType): boolean {
  // Any other type was widened to fit the literal, as a timestamp's digits may have been.
  if (!isHeldAsText(type) && type.kind !== 'text') return false;
  try {
    encodeValue(cql, literal);
    return true;
  } catch {
    return false;
  }
}

/** Whether SQL sees a VARCHAR although the value is not text. */
function isHeldAsText(type: StagedType): boolean {
  if (type.kind === 'timestamp') return type.digits > 6;
  return ['varint', 'bigdecimal', 'uuid', 'inet', 'time', 'duration'].includes(type.kind);
}

/** The value itself if it is held as text, and else the first such value inside it. */
export function findHeldAsText(tracked: MaybeTracked, among: (type: StagedType) => boolean): MaybeTracked {
  if (tracked?.staged && isHeldAsText(tracked.staged.type) && among(tracked.staged.type)) return tracked;
  return tracked?.inner?.map((part) => findHeldAsText(part, among)).find(Boolean);
}
