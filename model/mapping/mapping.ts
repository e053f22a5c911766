import { cqlTable, parseTableName } from '../cql/cql-names';
import {
  type CqlType,
  containsKind,
  formatCqlType,
  freeze,
  parseCqlType,
  sameEncoding,
  type UserTypeDefinition,
} from '../cql/cql-type';
import { type CqlColumn, isKeyColumn, ROLE_ORDER, type TableSchema, withRole } from '../cql/table-schema';
import { JobError, messageOf } from '../errors/errors';
import { type DeriveRule, deriveInputs, renameInputs } from '../job/derive-rule';
import type { TableSpec } from '../job/job';
import { type TableLayout, userTypesIn } from '../manifest/manifest';
import { stagedTypeOf } from '../manifest/staged-type';
import { nameFinder } from '../text/names';
import { aliasesOf, columnFinder, type JobColumn, jobColumnsOf } from './column-names';
import { conversionOf, UNMARKED_BYTES, WRITTEN_IN_HEX } from './conversion';
import { compileDerivation, type Derivation } from './derive';
import { checkAgainstExisting, chooseKey, type KeyChoice } from './table-key';

/** A staged column, by its index in the layout, read as a CQL type. */
export interface StagedInput {
  readonly staged: number;
  readonly type: CqlType;
}

interface DerivedOrigin {
  readonly rule: DeriveRule;
  readonly inputs: readonly StagedInput[];
}

export interface MappedColumn extends CqlColumn {
  readonly origin: StagedInput | DerivedOrigin;
}

export function inputsOf({ origin }: MappedColumn): readonly StagedInput[] {
  return 'rule' in origin ? origin.inputs : [origin];
}

/** The columns of a table with no key, which holds just these inputs. */
export function unkeyedColumns(inputs: readonly StagedInput[]): MappedColumn[] {
  return inputs.map((origin, index) => ({
    name: String(index),
    role: 'regular',
    descending: false,
    type: origin.type,
    origin,
  }));
}

export function derivationOf({ rule, inputs }: DerivedOrigin, resultType?: CqlType): Derivation {
  const inputTypes = inputs.map(({ type }) => type);
  return compileDerivation(rule, inputTypes, resultType);
}

/** How a staged table becomes a Cassandra table. It is plain JSON, and is stored with an import. */
export interface TableMapping extends TableSchema {
  /** The columns that are written. An existing table may have more. */
  readonly columns: readonly MappedColumn[];
  readonly losses: readonly string[];
  /** Whether the key provably holds a unique key of the source, so that no two rows can collide. */
  readonly keyIsUnique: boolean;
  /** Whether the rows of one partition provably agree in their static values. */
  readonly staticsAgree: boolean;
}

/** What the target already has. */
export interface ExistingTarget {
  readonly table?: TableSchema | undefined;
  readonly userTypes: readonly UserTypeDefinition[];
}

/** Applies `rename`, `derive`, `types` and `drop`, and chooses the key or checks the existing table's. */
export function mapTable(layout: TableLayout, spec: TableSpec, existing: ExistingTarget): TableMapping {
  try {
    return buildMapping(layout, spec, existing);
  } catch (error) {
    throw error instanceof JobError ? new JobError(`Table ${spec.name}: ${error.message}`) : error;
  }
}

function buildMapping(layout: TableLayout, spec: TableSpec, existing: ExistingTarget): TableMapping {
  const target = parseTableName(spec.to ?? '', 'to');
  const jobColumns = jobColumnsOf(layout, spec);
  const find = columnFinder(jobColumns);
  const [optional, byName] = [new Set(spec.optionalColumns), nameFinder(jobColumns, aliasesOf)];
  const known = (name: string): boolean => !optional.has(name) || byName(name) !== undefined;
  const dropped = new Set((spec.drop ?? []).filter(known).map((name) => find(name, 'drop')));
  const written = jobColumns.filter((candidate) => !dropped.has(candidate));

  const userTypes = [...existing.userTypes, ...userTypesIn(layout)];
  const asked = new Map<JobColumn, CqlType>();
  for (const [name, text] of Object.entries(spec.types ?? {})) {
    if (!known(name)) continue;
    const column = find(name, 'types');
    const type = inSetting(`types.${name}`, () => parseCqlType(text, userTypes));
    asked.set(column, type);
  }

  const key: KeyChoice = existing.table
    ? checkAgainstExisting(existing.table, written, spec, asked)
    : chooseKey(layout, written, spec);

  const stagedInput = (candidate: JobColumn): StagedInput => {
    const staged = candidate.staged ?? -1;
    const column = layout.columns[staged];
    if (!column)
      throw new JobError(
        `derive cannot use ${candidate.name}, which is derived itself. Use the column that it comes from.`,
      );
    const slot = key.get(candidate);
    const natural = parseCqlType(column.cqlType, userTypes);
    const inKey = slot !== undefined && isKeyColumn(slot);
    const chosen =
      slot?.type ?? asked.get(candidate) ?? (inKey && containsKind(natural, 'duration') ? { kind: 'text' } : natural);
    return { staged, type: inKey ? freeze(chosen) : chosen };
  };

  const columns = [...key].map(([candidate, slot]): MappedColumn => {
    const { name, role, descending } = slot;
    if (!candidate.rule) {
      const origin = stagedInput(candidate);
      return { name, role, descending, type: origin.type, origin };
    }
    const inputOf = (input: string): JobColumn => find(input, `derive.${candidate.name}`);
    const inputs = deriveInputs(candidate.rule).map((input) => stagedInput(inputOf(input)));
    const rule = renameInputs(candidate.rule, (input) => inputOf(input).name);
    const wanted = slot.type ?? asked.get(candidate);
    const { type } = inSetting(`derive.${candidate.name}`, () => derivationOf({ rule, inputs }, wanted));
    return { name, role, descending, type, origin: { rule, inputs } };
  });
  columns.sort((a, b) => ROLE_ORDER.indexOf(a.role) - ROLE_ORDER.indexOf(b.role));

  const { losses, keyIsUnique, staticsAgree } = checkConversions(layout, columns, cqlTable(target), userTypes);
  return {
    ...target,
    columns,
    options: existing.table?.options ?? { ...layout.cassandra?.options, ...spec.with },
    losses,
    keyIsUnique,
    staticsAgree: staticsAgree || spec.isBackfill === true,
  };
}

function inSetting<T>(setting: string, compute: () => T): T {
  try {
    return compute();
  } catch (error) {
    throw new JobError(`${setting}: ${messageOf(error)}`);
  }
}

const EPOCH_REMEDY =
  'If it counts from 1970, set epochUnit for a file and export it again. For a database, convert it in a query or a ' +
  'transform, where epoch_ms(COLUMN) reads milliseconds and to_timestamp(COLUMN) seconds.';

function checkConversions(
  layout: TableLayout,
  columns: readonly MappedColumn[],
  target: string,
  userTypes: readonly UserTypeDefinition[],
): Pick<TableMapping, 'losses' | 'keyIsUnique' | 'staticsAgree'> {
  const losses: string[] = [];
  const distinct = new Map<MappedColumn, string>();
  for (const column of columns) {
    const { origin, type, name } = column;
    const source = 'staged' in origin ? layout.columns[origin.staged] : undefined;
    const from = 'rule' in origin ? stagedTypeOf(derivationOf(origin).type) : source?.type;
    const unchanged = source && layout.cassandra && sameEncoding(parseCqlType(source.cqlType, userTypes), type);
    const conversion = unchanged ? { losses: [], keepsDistinct: true } : from && conversionOf(from, type);
    if (!conversion) {
      const isCount =
        (type.kind === 'timestamp' || type.kind === 'date') && /^(int|float|.*decimal)/.test(from?.kind ?? '');
      throw new JobError(
        `${name} is ${source?.sourceType ?? from?.kind} and cannot become ${formatCqlType(type)} in ${target}. ` +
          (isCount ? EPOCH_REMEDY : 'Choose another type, or convert it in a query or a transform.'),
      );
    }
    if (source?.sourceType.includes(UNMARKED_BYTES) && conversion.losses.includes(WRITTEN_IN_HEX)) {
      throw new JobError(
        `${name} was exported as bytes, and is ${formatCqlType(type)} in ${target}. Give it that type under types, and export it again.`,
      );
    }
    losses.push(
      ...conversion.losses.map(
        (loss) => `${name} (${source?.sourceType ?? 'derived'} to ${formatCqlType(type)}): ${loss}`,
      ),
    );
    // As clustering keys 1.5 and 1.50 are equal, though a Cassandra source may hold them as two partitions.
    const merges = layout.cassandra && column.role === 'clustering' && containsKind(type, 'decimal');
    if (source && conversion.keepsDistinct && !merges) distinct.set(column, source.name);
  }
  const holds = (key: readonly MappedColumn[], names: readonly string[]): boolean =>
    names.every((name) => key.some((column) => distinct.get(column) === name));
  const sourcePartition = layout.cassandra && layout.primaryKey?.slice(0, layout.cassandra.partitionKeyLength);
  const wasStatic = (column: MappedColumn): boolean =>
    'staged' in column.origin &&
    layout.cassandra?.statics.includes(layout.columns[column.origin.staged]?.name ?? '') === true;
  const statics = withRole(columns, 'static');
  return {
    losses,
    keyIsUnique: layout.uniqueKeys.some((key) => holds(columns.filter(isKeyColumn), key)),
    staticsAgree:
      statics.length === 0 ||
      (sourcePartition !== undefined &&
        statics.every(wasStatic) &&
        holds(withRole(columns, 'partition'), sourcePartition)),
  };
}
