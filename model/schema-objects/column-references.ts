import { cqlName } from '../cql/cql-names';

/** A string, a name with an opening bracket behind it, a quoted name, or a word. */
const TOKEN = /'(?:[^']|'')*'|\w+\(|"((?:[^"]|"")+)"|([\w-]+)/g;

/** The names in an index's target or in a type. */
export function namesIn(target: string): string[] {
  return [...target.matchAll(TOKEN)].flatMap(([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare ?? []);
}

/** An index's target or a view's condition, with other names for its columns. */
export function withColumnNames(cql: string, names: ReadonlyMap<string, string>): string {
  return cql.replace(TOKEN, (token, quoted?: string, bare?: string) => {
    const name = names.get(quoted?.replaceAll('""', '"') ?? bare ?? '');
    return name === undefined ? token : cqlName(name);
  });
}
