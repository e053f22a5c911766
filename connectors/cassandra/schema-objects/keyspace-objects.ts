import { cqlName } from '../../../model/cql/cql-names';
import type { UserTypeDefinition } from '../../../model/cql/cql-type';
import { namesIn } from '../../../model/schema-objects/column-references';
import type { SchemaObjects } from '../../../model/schema-objects/schema-objects';
import { quoteText } from '../../../model/text/names';
import type { Cluster } from '../cluster/cluster';
import { readUserTypes } from '../cql/schema';
import { readSystemSchema, type SystemSchema } from '../cql/system-schema';

/** Undefined where the keyspace does not exist. */
export async function readKeyspaceObjects(
  cluster: Cluster,
  keyspace: string,
): Promise<Pick<SchemaObjects, 'durableWrites' | 'functions'> | undefined> {
  const [[settings], functions, aggregates] = await Promise.all([
    readSystemSchema(cluster, 'keyspaces', { keyspace }),
    readSystemSchema(cluster, 'functions', { keyspace }),
    readSystemSchema(cluster, 'aggregates', { keyspace }),
  ]);
  return (
    settings && {
      durableWrites: settings.durable_writes !== false,
      functions: [...functions.map(functionOf), ...aggregates.map(aggregateOf)],
    }
  );
}

function functionOf(row: SystemSchema['functions']): SchemaObjects['functions'][number] {
  const parameters = (row.argument_names ?? []).map((name, index) => `${cqlName(name)} ${row.argument_types[index]}`);
  const onNull = row.called_on_null_input ? 'CALLED' : 'RETURNS NULL';
  const definition = `(${parameters.join(', ')}) ${onNull} ON NULL INPUT RETURNS ${row.return_type} LANGUAGE ${row.language} AS ${quoteText(row.body)}`;
  return { kind: 'FUNCTION', name: row.function_name, definition };
}

function aggregateOf(row: SystemSchema['aggregates']): SchemaObjects['functions'][number] {
  const clauses = [
    `(${(row.argument_types ?? []).join(', ')}) SFUNC ${cqlName(row.state_func)} STYPE ${row.state_type}`,
    row.final_func && `FINALFUNC ${cqlName(row.final_func)}`,
    row.initcond && `INITCOND ${row.initcond}`,
  ];
  return { kind: 'AGGREGATE', name: row.aggregate_name, definition: clauses.filter(Boolean).join(' ') };
}

/** Cached, since it is needed for each table of a job and reads every column of the keyspace. */
const cache = new WeakMap<Cluster, { readonly key: string; readonly unused: UserTypeDefinition[] }>();

export async function readUnusedTypes(cluster: Cluster, keyspace: string): Promise<UserTypeDefinition[]> {
  const userTypes = await readUserTypes(cluster, keyspace);
  if (userTypes.length === 0) return [];
  const [node] = await cluster.query('SELECT schema_version FROM system.local');
  const key = `${keyspace} ${node?.schema_version}`;
  const last = cache.get(cluster);
  if (last?.key === key) return last.unused;

  const columns = await readSystemSchema(cluster, 'columns', { keyspace });
  const seen = new Set<string>();
  const inOrder: UserTypeDefinition[] = [];
  const visit = (name: string): void => {
    const type = userTypes.find((candidate) => candidate.name === name);
    if (!type || seen.has(name)) return;
    seen.add(name);
    type.fields.flatMap((field) => namesIn(field.type)).forEach(visit);
    inOrder.push(type);
  };
  columns.flatMap((column) => namesIn(column.type)).forEach(visit);
  const used = inOrder.length;
  for (const { name } of userTypes) visit(name);
  const unused = inOrder.slice(used);
  cache.set(cluster, { key, unused });
  return unused;
}
