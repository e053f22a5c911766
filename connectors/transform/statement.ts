/** Reads a transform's SQL without running any of it, and refuses whatever is not one SELECT over tables. */
import { JobError } from '../../model/errors/errors';
import { quoteText } from '../../model/text/names';
import type { DuckDbSession } from '../duckdb/session';

const MAX_SQL_CHARACTERS = 100_000;

/** The table functions that compute rows from their arguments alone. */
const PURE_TABLE_FUNCTIONS = ['generate_series', 'json_each', 'json_tree', 'range', 'repeat', 'unnest'];

/** These show the worker's settings, some of which come from its environment, or act on the session. */
const SESSION_FUNCTIONS = [
  'current_setting',
  'getenv',
  'getvariable',
  'json_serialize_plan',
  'pg_get_viewdef',
  'pg_sleep',
  'sleep_ms',
  'stats',
  'write_log',
];

/** The part of DuckDB's parse tree that is read here. */
interface SyntaxNode {
  readonly type?: unknown;
  readonly class?: string;
  readonly query_location?: number;
  readonly function_name?: string;
  readonly function?: SyntaxNode;
  readonly table_name?: string;
  readonly schema_name?: string;
  readonly cte_name?: string;
  readonly cte_map?: { readonly map: readonly { readonly key: string; readonly value: unknown }[] };
  readonly select_list?: readonly unknown[];
  readonly group_expressions?: readonly unknown[];
  readonly aggregate_handling?: string;
  readonly modifiers?: readonly SyntaxNode[];
}

interface Parsed {
  readonly error_type?: string;
  readonly error_message?: string;
  readonly position?: string;
  readonly statements?: readonly { readonly node: SyntaxNode }[];
}

export interface Statement {
  readonly sql: string;
  /** The tables that it names, as written. */
  readonly tables: readonly string[];
  /** Where the text asks for a cast. Any other cast in its plan is implicit. */
  readonly castLocations: ReadonlySet<number | undefined>;
}

/** `setting` names the SQL in refusals. */
export async function readStatement(session: DuckDbSession, sql: string, setting: string): Promise<Statement> {
  const refuse = (problem: string): never => {
    throw new JobError(`${setting} ${problem}`);
  };
  if (sql.length > MAX_SQL_CHARACTERS)
    refuse(`is longer than ${MAX_SQL_CHARACTERS} characters. Divide it into several.`);
  if (sql.includes('\0')) refuse('contains a NUL character. Write it as chr(0).');
  const { error_type, error_message, position, statements } = await parse(session, sql);
  if (error_type === 'parser') {
    const line = sql.slice(0, Number(position ?? 0)).split('\n').length;
    refuse(`is not valid SQL: ${error_message}${setting === 'transform' ? `, in line ${line}` : ''}. Correct it.`);
  }
  if (statements?.length !== 1)
    refuse(
      'must be one SELECT, which changes nothing. Use WITH for intermediate results, and give a PIVOT its values with IN.',
    );

  const tables = new Set<string>();
  const castLocations = new Set<number | undefined>();
  const visit = (value: unknown, outer: readonly string[]): void => {
    if (typeof value !== 'object' || value === null) return;
    const { cte_map, ...node } = value as SyntaxNode;
    const scope = [...outer];
    for (const { key, value: definition } of cte_map?.map ?? []) {
      visit(definition, scope);
      scope.push(key.toLowerCase());
    }
    const called = (node.type === 'TABLE_FUNCTION' ? node.function : node)?.function_name?.toLowerCase() ?? '';
    if (node.type === 'TABLE_FUNCTION' ? !PURE_TABLE_FUNCTIONS.includes(called) : SESSION_FUNCTIONS.includes(called))
      refuse(`cannot call ${called}: it reads the job's tables and nothing else. Add what it needs under \`tables\`.`);
    if (node.type === 'SHOW_REF') refuse('cannot use SHOW, DESCRIBE or SUMMARIZE. `cassferry plan` shows the columns.');
    if (node.class === 'CAST') castLocations.add(node.query_location);
    if (node.type === 'BASE_TABLE' && node.table_name !== undefined) {
      if (node.schema_name) tables.add(`${node.schema_name}.${node.table_name}`);
      else if (!scope.includes(node.table_name.toLowerCase())) tables.add(node.table_name);
    }
    // A recursive query's name means the query only in its second half.
    for (const [key, child] of Object.entries(node))
      visit(child, key === 'right' && node.cte_name ? [...scope, node.cte_name.toLowerCase()] : scope);
  };
  visit(statements, []);
  return { sql, tables: [...tables], castLocations };
}

/** The SELECT with one more column at the end of its list, unless it merges rows, which that column would keep apart. */
export async function selectingAlso(session: DuckDbSession, sql: string, column: string): Promise<string | undefined> {
  const outermost = async (text: string): Promise<SyntaxNode | undefined> =>
    (await parse(session, text)).statements?.[0]?.node;
  const node = await outermost(sql);
  const merges =
    node?.aggregate_handling === 'FORCE_AGGREGATES' ||
    node?.group_expressions?.length ||
    node?.modifiers?.some(({ type }) => type === 'DISTINCT_MODIFIER');
  if (!node?.select_list || merges) return undefined;
  // The tree does not say where the list ends, so each possible position is tried with the parser.
  for (const { index } of [...sql.matchAll(/\bfrom\b|;?\s*$/gi)].slice(0, 100)) {
    for (const addition of [`\n, ${column} `, `\n${column} `]) {
      const longer = sql.slice(0, index) + addition + sql.slice(index);
      if ((await outermost(longer))?.select_list?.length === node.select_list.length + 1) return longer;
    }
  }
  return undefined;
}

async function parse(session: DuckDbSession, sql: string): Promise<Parsed> {
  return JSON.parse(String((await session.rows(`SELECT json_serialize_sql(${quoteText(sql)})`))[0]?.[0]));
}
