import type { Expression, Operator, Ordering } from './bound-plan';
import type { ExactnessChecks } from './exactness-checks';
import { isUntracked, resultTypeOf, sortedArguments } from './function-rules';
import { commonType, containerOf, type MaybeTracked } from './tracked-type';

type Columns = readonly MaybeTracked[];

const unknown = (items: readonly unknown[] = []): Columns => items.map(() => undefined);
const NESTED = ['LIST', 'ARRAY', 'MAP', 'STRUCT'];

/**
 * Follows the tables' columns through a plan, to find which values reach the result unchanged.
 * A value that it cannot follow has no tracked type, and is staged by its SQL type.
 */
export class TypeTracker {
  readonly #tables: ReadonlyMap<string, Columns>;
  readonly #explicitCasts: ReadonlySet<number | undefined>;
  readonly #exactness: ExactnessChecks;
  readonly #commonTables = new Map<number | undefined, Columns>();
  /** The columns that a correlated subquery takes from the query around it. */
  #correlated: Columns = [];

  constructor(
    tables: ReadonlyMap<string, Columns>,
    explicitCasts: ReadonlySet<number | undefined>,
    exactness: ExactnessChecks,
  ) {
    this.#tables = tables;
    this.#explicitCasts = explicitCasts;
    this.#exactness = exactness;
  }

  columnsOf(operator: Operator): Columns {
    const { type, children: [first, second] = [] } = operator;
    if (first && second && /JOIN|CROSS_PRODUCT/.test(type)) return this.#join(operator, first, second);
    const input = first ? this.columnsOf(first) : [];
    const each = (expressions: readonly Expression[] = []): Columns => this.#values(expressions, input);
    switch (type.replace('LOGICAL_', '')) {
      case 'GET': {
        const table = this.#tables.get(operator.function_data?.table ?? '');
        const own = (index: number): MaybeTracked =>
          operator.name === 'unnest' && index === 0 ? input[0]?.inner?.[0] : table?.[index];
        // A scan that needs no column still gives one.
        const read = operator.column_indexes?.length ? operator.column_indexes : [{ index: -1 }];
        return [...read.map(({ index }) => own(index)), ...(operator.projected_input ?? []).map((at) => input[at])];
      }
      case 'PROJECTION':
        return each(operator.expressions);
      case 'WINDOW':
      case 'UNNEST':
        return [...input, ...each(operator.expressions)];
      case 'AGGREGATE_AND_GROUP_BY':
        return [
          ...this.#grouped(each(operator.groups)),
          ...each(operator.expressions),
          ...unknown(operator.grouping_functions),
        ];
      case 'FILTER':
      case 'ORDER_BY':
      case 'DISTINCT':
      case 'LIMIT':
      case 'SAMPLE':
        each(operator.expressions);
        this.#grouped(each(operator.distinct_targets));
        this.#sorted(operator.orders ?? operator.order_by?.orders, input);
        return input;
      case 'MATERIALIZED_CTE':
        this.#commonTables.set(operator.table_index, input);
        return second ? this.columnsOf(second) : [];
      case 'RECURSIVE_CTE':
      case 'UNION': {
        this.#commonTables.set(operator.table_index, input);
        const others = (operator.children ?? []).slice(1).map((child) => this.columnsOf(child));
        return input.map((column, index) => commonType([column, ...others.map((other) => other[index])]));
      }
      case 'EXCEPT':
      case 'INTERSECT':
        if (second) this.#grouped(this.columnsOf(second));
        return input;
      case 'CTE_REF':
        return this.#commonTables.get(operator.cte_index) ?? unknown(operator.chunk_types);
      case 'DELIM_GET':
        return unknown(operator.chunk_types).map((_, index) => this.#correlated[index]);
      case 'DUMMY_SCAN':
        return [undefined];
      default:
        return unknown(operator.expr_types ?? operator.chunk_types);
    }
  }

  #join(join: Operator, first: Operator, second: Operator): Columns {
    const left = this.columnsOf(first);
    const outer = this.#correlated;
    if (join.type === 'LOGICAL_DELIM_JOIN') this.#correlated = this.#values(join.duplicate_eliminated_columns, left);
    const right = this.columnsOf(second);
    this.#correlated = outer;
    for (const condition of join.conditions ?? [])
      this.#compared(condition.comparison, [this.#value(condition.left, left), this.#value(condition.right, right)]);
    this.#values([join.condition, join.predicate], [...left, ...right]);
    if (join.join_type === 'MARK') return [...left, undefined];
    return join.join_type === 'SEMI' || join.join_type === 'ANTI' ? left : [...left, ...right];
  }

  #values(expressions: readonly (Expression | undefined)[] | undefined, input: Columns): Columns {
    return (expressions ?? []).map((expression) => this.#value(expression, input));
  }

  #value(expression: Expression | undefined, input: Columns): MaybeTracked {
    if (!expression) return undefined;
    const { index, binding, value, left, right, lower, upper, case_checks: cases = [] } = expression;
    switch (expression.expression_class.replace('BOUND_', '')) {
      case 'REF':
        return input[index ?? 0];
      case 'COLUMN_REF':
        // The arguments of a table function stay unresolved.
        return input[binding?.column_index ?? -1];
      case 'CONSTANT':
        return { literal: value?.is_null ? null : String(value?.value) };
      case 'CAST':
        return this.#cast(expression, input);
      case 'COMPARISON':
      case 'BETWEEN': {
        const operands = [left, right, expression.input, lower, upper].filter(Boolean);
        return void this.#compared(expression.type, this.#values(operands, input));
      }
      case 'CASE':
        for (const { when_expr } of cases) this.#value(when_expr, input);
        return commonType(this.#values([...cases.map(({ then_expr }) => then_expr), expression.else_expr], input));
      default:
        return this.#call(expression, input);
    }
  }

  #cast({ child, return_type, query_location }: Expression, input: Columns): MaybeTracked {
    const value = this.#value(child, input);
    const [from, to = ''] = [child?.return_type?.id, return_type?.id];
    if (value?.literal !== undefined) return value;
    if (!this.#explicitCasts.has(query_location)) this.#exactness.checkImplicitCast(value, from, to);
    // A struct may be cast by the names of its fields, so their positions may change.
    return from === to && to !== 'STRUCT' && NESTED.includes(to) ? containerOf(...(value?.inner ?? [])) : undefined;
  }

  #call(call: Expression, input: Columns): MaybeTracked {
    const name = call.name ?? call.type.replace(/^(WINDOW|OPERATOR|BOUND)_/, '').toLowerCase();
    const args = this.#values([...(call.children ?? []), call.child, call.default_expr].filter(Boolean), input);
    this.#values([call.filter, call.filter_expr], input);
    this.#grouped([...this.#values(call.partitions, input), ...(call.aggregate_type === 'DISTINCT' ? args : [])]);
    for (const orders of [call.orders, call.arg_orders, call.order_bys?.orders]) this.#sorted(orders, input);
    this.#exactness.checkOrdering(sortedArguments(name, args, call));
    if (/^compare_(not_)?in$/.test(name)) this.#exactness.checkEquality(args);
    if (call.return_type?.id === 'DOUBLE')
      this.#exactness.checkFloatingPoint(args[0], call.children?.[0]?.return_type?.id);

    const { lambda_expr: lambda, has_index: hasIndex } = call.function_data ?? {};
    if (lambda && !hasIndex && !name.includes('reduce')) {
      const body = this.#value(lambda, [args[0]?.inner?.[0], ...args.slice(1)]);
      if (/transform|apply/.test(name)) return containerOf(body);
    }
    if (isUntracked(name, call)) this.#exactness.checkUntrackedCall(name, args);
    const result = resultTypeOf(name, args, call);
    return result?.literal === undefined ? result : undefined;
  }

  #compared(comparison: string, values: Columns): void {
    if (/THAN|BETWEEN/.test(comparison)) this.#exactness.checkOrdering(values);
    else this.#exactness.checkEquality(values);
  }

  #grouped(values: Columns): Columns {
    for (const value of values) this.#exactness.checkEquality([value]);
    return values;
  }

  #sorted(orders: readonly Ordering[] | undefined, input: Columns): void {
    this.#exactness.checkOrdering((orders ?? []).map(({ expression }) => this.#value(expression, input)));
  }
}
