/** The part of DuckDB's bound, unoptimised plan that shows where each value comes from. */
import { JobError } from '../../../model/errors/errors';
import { quoteText } from '../../../model/text/names';
import type { DuckDbSession } from '../../duckdb/session';

interface PlanType {
  readonly id: string;
  readonly type_info?: {
    readonly child_types?: readonly { readonly first?: string }[];
  };
}

export interface Ordering {
  readonly expression: Expression;
}

export interface Expression {
  readonly expression_class: string;
  readonly type: string;
  readonly return_type?: PlanType;
  readonly query_location?: number;
  readonly name?: string;
  /** A reference's index among the columns of the operator's input. */
  readonly index?: number;
  readonly binding?: { readonly column_index: number };
  readonly value?: { readonly is_null: boolean; readonly value?: unknown };
  readonly child?: Expression;
  readonly children?: readonly Expression[];
  readonly left?: Expression;
  readonly right?: Expression;
  readonly input?: Expression;
  readonly lower?: Expression;
  readonly upper?: Expression;
  readonly case_checks?: readonly { readonly when_expr: Expression; readonly then_expr: Expression }[];
  readonly else_expr?: Expression;
  readonly default_expr?: Expression;
  readonly filter?: Expression;
  readonly filter_expr?: Expression;
  readonly aggregate_type?: string;
  readonly partitions?: readonly Expression[];
  readonly orders?: readonly Ordering[];
  readonly arg_orders?: readonly Ordering[];
  readonly order_bys?: { readonly orders?: readonly Ordering[] };
  readonly function_data?: { readonly lambda_expr?: Expression; readonly has_index?: boolean };
}

export interface Operator {
  readonly type: string;
  readonly children?: readonly Operator[];
  readonly expressions?: readonly Expression[];
  readonly name?: string;
  readonly function_data?: { readonly table?: string };
  readonly column_indexes?: readonly { readonly index: number }[];
  readonly projected_input?: readonly number[];
  readonly table_index?: number;
  readonly cte_index?: number;
  readonly chunk_types?: readonly PlanType[];
  readonly expr_types?: readonly PlanType[];
  readonly groups?: readonly Expression[];
  readonly grouping_functions?: readonly unknown[];
  readonly orders?: readonly Ordering[];
  readonly order_by?: { readonly orders?: readonly Ordering[] };
  readonly distinct_targets?: readonly Expression[];
  readonly join_type?: string;
  readonly conditions?: readonly {
    readonly left: Expression;
    readonly right: Expression;
    readonly comparison: string;
  }[];
  readonly condition?: Expression;
  readonly predicate?: Expression;
  readonly duplicate_eliminated_columns?: readonly Expression[];
}

export async function boundPlan(session: DuckDbSession, sql: string): Promise<Operator> {
  const query = `SELECT json_serialize_plan(${quoteText(sql)}, optimize := false, skip_null := true)`;
  const answer: { plans?: Operator[]; error_message?: string } = JSON.parse(
    String((await session.rows(query))[0]?.[0]),
  );
  if (answer.plans?.[0]) return answer.plans[0];
  throw new JobError(`transform cannot be checked: ${answer.error_message}. Write that part of it in another way.`);
}
