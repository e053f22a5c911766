import type { CqlColumn } from '../../../../model/cql/table-schema';
import { RefusedError } from '../../../../model/errors/errors';
import { quoteText, snakeCase } from '../../../../model/text/names';
import type { DuckDbSession } from '../../../duckdb/session';
import { filterRefusal } from '../../../source/row-filter';

/** The parts of DuckDB's syntax tree that are used here. */
export interface Expression {
  readonly class: string;
  readonly type: string;
  readonly children?: readonly Expression[];
  readonly child?: Expression;
  readonly left?: Expression;
  readonly right?: Expression;
  readonly input?: Expression;
  readonly lower?: Expression;
  readonly upper?: Expression;
  readonly column_names?: readonly string[];
  readonly cast_type?: { readonly id: string };
  readonly value?: {
    readonly type: { readonly id: string; readonly type_info?: { readonly width: number; readonly scale: number } };
    /** A whole number comes as its digits. */
    readonly value?: unknown;
  };
}

/** Parses with DuckDB, which later applies the filter, so that the pushdown cannot interpret it differently. */
export async function parseFilter(session: DuckDbSession, filter: string): Promise<Expression> {
  const sql = quoteText(`SELECT 1 WHERE (\n${filter}\n)`);
  const json = String((await session.rows(`SELECT json_serialize_sql(${sql})`))[0]?.[0]);
  const { error_message: problem, statements } = JSON.parse(json.replace(/"value":(-?\d+)(?=[,}])/g, '"value":"$1"'));
  const condition: Expression | undefined = statements?.length === 1 ? statements[0].node.where_clause : undefined;
  if (!condition) throw filterRefusal(problem ?? 'it is not one condition');
  return condition;
}

export interface ColumnUse {
  readonly column: CqlColumn;
  /** The expression that has the column as an operand. */
  readonly within: Expression | undefined;
}

export function columnUses(condition: Expression, columns: readonly CqlColumn[]): ColumnUse[] {
  const uses: ColumnUse[] = [];
  const visit = (node: unknown, within: Expression | undefined): void => {
    if (typeof node !== 'object' || node === null) return;
    const expression = 'class' in node ? (node as Expression) : undefined;
    if (expression?.class === 'STAR') throw filterRefusal('it must name each column, and cannot use * or COLUMNS()');
    const column = expression && columnNamed(expression.column_names?.[0], columns);
    if (column) uses.push({ column, within });
    for (const inner of Object.values(node)) visit(inner, expression ?? within);
  };
  visit(condition, undefined);
  const names = [...new Set(uses.map(({ column }) => column.name))];
  if (new Set(names.map((name) => name.toLowerCase())).size < names.length)
    throw new RefusedError('filter names two columns that differ only in case, which SQL cannot tell apart. Use one.');
  return uses;
}

/** The column, if the expression is a plain reference to one. */
export function columnOf(expression: Expression | undefined, columns: readonly CqlColumn[]): CqlColumn | undefined {
  return expression?.column_names?.length === 1 ? columnNamed(expression.column_names[0], columns) : undefined;
}

function columnNamed(written: string | undefined, columns: readonly CqlColumn[]): CqlColumn | undefined {
  return (
    columns.find(({ name }) => name === written) ??
    columns.find(({ name }) => name.toLowerCase() === written?.toLowerCase()) ??
    columns.find(({ name }) => snakeCase(name) === written?.toLowerCase())
  );
}

/** The operands of a comparison, BETWEEN or IN, and undefined for any other expression. */
export function comparedOperands(expression: Expression | undefined): readonly Expression[] | undefined {
  if (!expression?.type.startsWith('COMPARE_')) return undefined;
  const { left, right, input, lower, upper, children = [] } = expression;
  return [left, right, input, lower, upper, ...children].filter((operand) => operand !== undefined);
}
