/** Hive's way of keeping a column in folder names: `year=2024/month=3/part-0.parquet`. */
import { unescape as percentDecoded } from 'node:querystring';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { deriveInputs } from '../../../model/job/derive-rule';
import type { TableSpec } from '../../../model/job/job';
import { type StagedType, TEXT } from '../../../model/manifest/staged-type';
import { aliasesOf, targetColumnFinder } from '../../../model/mapping/column-names';
import { nameFinder, snakeCase } from '../../../model/text/names';
import { SCALAR_CODECS } from '../../../model/values/scalars';

const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

const CANDIDATES = [
  ['int', { kind: 'int32' }],
  ['bigint', { kind: 'int64' }],
  ['date', { kind: 'date' }],
] as const;

export function folderValues(path: string): Map<string, string | null> {
  const pairs = path
    .split('/')
    .slice(0, -1)
    .flatMap((folder): [string, string | null][] => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      if (name === undefined || value === undefined) return [];
      return [[percentDecoded(name), value === NULL_FOLDER ? null : percentDecoded(value)]];
    });
  return new Map(pairs);
}

/** The folder columns that `derive` computes, or that the target lacks and no setting names. They are left out. */
export function unwantedFolderNames(
  names: readonly string[],
  spec: TableSpec,
  target: readonly CqlColumn[] | undefined,
): string[] {
  if (spec.columns) return [];
  const candidates = names.map((name) => ({ name: snakeCase(name), stagedName: '', sourceName: name }));
  const find = nameFinder(candidates, aliasesOf);
  const rules = Object.values(spec.derive ?? {});
  const mentioned = [
    ...Object.keys({ ...spec.rename, ...spec.types }),
    ...(spec.drop ?? []),
    ...rules.flatMap(deriveInputs),
  ];
  const [named, derived] = [new Set(mentioned.map(find)), new Set(Object.keys(spec.derive ?? {}).map(find))];
  const targetOf = targetColumnFinder(target ?? []);
  return candidates
    .filter((column) => derived.has(column) || (target !== undefined && !targetOf(column) && !named.has(column)))
    .map(({ sourceName }) => sourceName);
}

/** The first type in which every value reads back as it was written, so that `month=03` stays text. */
export function folderType(values: readonly (string | null)[]): StagedType {
  const known = values.filter((value) => value !== null);
  const found = CANDIDATES.find(([cql]) => {
    const { encode, decode } = SCALAR_CODECS[cql];
    try {
      return known.length > 0 && known.every((value) => decode(encode(value)) === value);
    } catch {
      return false;
    }
  });
  return found?.[1] ?? TEXT;
}
