/** Which of DuckDB's functions return their arguments unchanged, and which sort or compare them. */
import type { Expression } from './bound-plan';
import { commonType, containerOf, type MaybeTracked } from './tracked-type';

type Rule = (args: readonly MaybeTracked[], call: Expression) => MaybeTracked;

const part = (tracked: MaybeTracked, index = 0): MaybeTracked =>
  tracked?.literal === null ? tracked : tracked?.inner?.[index];
const literalAt = (call: Expression, index: number): unknown => {
  const argument = call.children?.[index];
  return (argument?.child ?? argument)?.value?.value;
};

/** With a count as their last argument, min, max and similar functions return a list. */
const pick: Rule = ([value], call) =>
  call.return_type?.id === 'LIST' && call.children?.[0]?.return_type?.id !== 'LIST' ? containerOf(value) : value;

const field: Rule = ([struct], call) => {
  const key = literalAt(call, 1);
  const names = call.children?.[0]?.return_type?.type_info?.child_types?.map(({ first }) => first?.toLowerCase());
  return part(struct, typeof key === 'string' ? (names?.indexOf(key.toLowerCase()) ?? -1) : Number(key) - 1);
};

const RULES: readonly (readonly [names: string, rule: Rule])[] = [
  ['first last any_value arbitrary mode first_value last_value nth_value list_filter array_filter', ([value]) => value],
  ['list_distinct array_distinct list_sort array_sort list_reverse_sort list_slice array_slice', sliced],
  ['lag lead coalesce greatest least', commonType],
  ['min max arg_min arg_max argmin argmax min_by max_by arg_min_null arg_max_null', pick],
  ['list array_agg', ([value]) => containerOf(value)],
  ['list_value list_pack array_value', (args) => containerOf(args.length === 0 ? { literal: null } : commonType(args))],
  [
    'list_concat list_cat array_concat array_cat ||',
    (lists) => containerOf(commonType(lists.map((list) => part(list)))),
  ],
  ['list_extract list_element array_extract', (args, call) => (isOnStruct(call) ? field(args, call) : part(args[0]))],
  ['unnest flatten', ([list]) => part(list)],
  ['struct_pack row', (args) => containerOf(...args)],
  ['struct_extract struct_extract_at', field],
  ['map', ([keys, values]) => containerOf(part(keys), part(values))],
  ['map_concat', commonType],
  ['map_from_entries', ([entries]) => containerOf(part(part(entries)), part(part(entries), 1))],
  ['map_entries', ([map]) => containerOf(containerOf(part(map), part(map, 1)))],
  ['map_keys', ([map]) => containerOf(part(map))],
  ['map_values map_extract element_at', ([map]) => containerOf(part(map, 1))],
  ['map_extract_value', ([map]) => part(map, 1)],
  ['histogram', ([value]) => containerOf(value, undefined)],
];

const BY_NAME = new Map(RULES.flatMap(([names, rule]) => names.split(' ').map((name): [string, Rule] => [name, rule])));

/** A substring is plain text, and a slice of a vector is a list. */
function sliced([value]: readonly MaybeTracked[], call: Expression): MaybeTracked {
  if (call.return_type?.id !== 'LIST') return undefined;
  return value?.staged?.cql.kind === 'vector' ? containerOf(part(value)) : value;
}

function isOnStruct(call: Expression): boolean {
  return call.children?.[0]?.return_type?.id === 'STRUCT';
}

export function resultTypeOf(name: string, args: readonly MaybeTracked[], call: Expression): MaybeTracked {
  return BY_NAME.get(name)?.(args, call);
}

/** The arguments whose order decides a call's result. */
export function sortedArguments(
  name: string,
  args: readonly MaybeTracked[],
  call: Expression,
): readonly MaybeTracked[] {
  if (/^(arg_?(min|max)(_null.*)?|(min|max)_by)$/.test(name)) return args.slice(1, 2);
  const aggregate = /^(list_|array_)?aggr(egate)?$/.test(name) ? String(literalAt(call, 1)) : name;
  return /^(min|max|greatest|least|median|quantile.*)$|_sort$|grade_up$/.test(aggregate) ? args : [];
}

/** Whether a call may return the elements of a list, and has no rule here. */
export function isUntracked(name: string, call: Expression): boolean {
  const givesElements = ['VARCHAR', 'LIST', 'STRUCT', 'MAP'].includes(call.return_type?.id ?? '');
  return (
    givesElements && !BY_NAME.has(name) && /^(list_|array_|reduce$|apply$|aggregate$)/.test(name) && !/_to_/.test(name)
  );
}
