/** The one query of `system_schema`. It selects JSON, which no encoding option of a client changes. */
import type { CqlOptions } from '../../../model/cql/table-schema';
import type { CqlSession } from './cql-session';
import { pagesOf } from './select';
import { select, whereEquals } from './statements';

export type SchemaSource = Pick<CqlSession, 'execute'>;

type Texts = Readonly<Record<string, string>>;
type WithTexts<Names extends string> = Readonly<Record<Names, string>>;

/** The columns that are used, by table. */
export interface SystemSchema {
  keyspaces: { durable_writes: boolean | null; replication: Texts };
  tables: WithTexts<'table_name' | 'id'> & Partial<CqlOptions>;
  columns: WithTexts<'column_name' | 'type' | 'kind' | 'clustering_order'> & { position: number };
  dropped_columns: { column_name: string; milliseconds: number };
  types: { type_name: string; field_names: string[]; field_types: string[] };
  indexes: WithTexts<'table_name' | 'index_name'> & { options: Texts | null };
  triggers: { trigger_name: string; options: { class: string } };
  views: WithTexts<'view_name' | 'base_table_name' | 'where_clause'> & { include_all_columns: boolean };
  column_masks: WithTexts<'column_name' | 'function_keyspace' | 'function_name'> & {
    function_argument_values: string[] | null;
    function_argument_types: string[];
    function_argument_nulls: boolean[];
  };
  functions: WithTexts<'function_name' | 'return_type' | 'language' | 'body'> & {
    argument_names: string[] | null;
    argument_types: string[];
    called_on_null_input: boolean;
  };
  aggregates: WithTexts<'aggregate_name' | 'state_func' | 'state_type'> & {
    argument_types: string[] | null;
    final_func: string | null;
    initcond: string | null;
  };
}

/** The rows about one table, or without `table` about a whole keyspace. */
export async function readSystemSchema<Name extends keyof SystemSchema>(
  source: SchemaSource,
  name: Name,
  { keyspace, table }: { readonly keyspace: string; readonly table?: string },
): Promise<SystemSchema[Name][]> {
  const where = whereEquals({ keyspace_name: keyspace, ...(table !== undefined && { table_name: table }) });
  // JSON has a timestamp as text, which cannot be parsed for every year.
  const columns = name === 'dropped_columns' ? 'column_name, toUnixTimestamp(dropped_time) AS milliseconds' : '*';
  const statement = select({
    table: { keyspace: 'system_schema', table: name },
    selectors: [`JSON ${columns}`],
    where,
  });
  const rows: SystemSchema[Name][] = [];
  for await (const page of pagesOf(source, statement)) for (const [json] of page) rows.push(JSON.parse(String(json)));
  return rows;
}
