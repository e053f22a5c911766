import type { TableSpec } from '../../model/job/job';
import { aliasesOf, jobColumnsOf } from '../../model/mapping/column-names';
import { nameFinder, quoteName } from '../../model/text/names';
import { layoutOf, sourceColumn } from '../source/layout';
import type { SourceColumn, SourceTable } from '../source/source';
import { type Attribute, attributesOf, membersOf, uniqueKeysOf } from './catalog';
import { columnTypes } from './column-changes';
import { type PostgresDetail, rowsSql, type SplitColumn } from './detail';
import { estimateRows } from './estimate';
import { checkedFromClause, dependsOnRowOnly, type FromClause, hasRowSecurity } from './from-clause';
import type { PostgresSession } from './session';
import { resolveTypes, type TypedAttribute } from './type-catalog';
import { lengthSql, type StagedValue, stagedValue } from './types';
import { warningsOf } from './warnings';

type Column = TypedAttribute & SourceColumn & StagedValue;

export async function describeTable(session: PostgresSession, spec: TableSpec): Promise<SourceTable<PostgresDetail>> {
  const fromClause = await checkedFromClause(session, spec);
  const { relation, from, alias, filter } = fromClause;
  const attributes = relation ? await attributesOf(session, relation) : await queryAttributes(session, fromClause);
  const { typed, definitions } = await resolveTypes(session, attributes);
  const keys = relation ? await uniqueKeysOf(session, relation) : [];
  const members = relation && relation.kind !== 'v' ? await membersOf(session, relation) : undefined;
  const isStored = members?.every((member) => member.isStored) ?? false;
  const hasChildren = relation?.kind !== 'p' && (members?.length ?? 0) > 1;

  const wanted = wantedTypes(typed, spec);
  const { layout, kept } = layoutOf(
    {
      columns: typed.map((attribute) => columnOf(attribute, wanted.get(attribute.sourceName))),
      primaryKey: keys.find(({ isPrimary }) => isPrimary)?.names,
      uniqueKeys: keys.filter(({ isPrimary }) => !isPrimary).map(({ names }) => names),
    },
    spec,
  );
  const values = kept.map(({ sql }) => sql);
  // Finds a missing grant on a column before anything is written.
  await session.rows(`SELECT ${values.join(', ')} ${rowsSql(fromClause)} LIMIT 0`);

  const isSecured = await hasRowSecurity(session, fromClause);
  const hasRowIds = isStored && relation?.isGranted === true;
  const readable = hasRowIds ? typed : kept;
  const key = keys
    .map(({ names }) => names.map((name) => readable.find(({ sourceName }) => sourceName === name)))
    .find((columns) => columns.every((column) => column !== undefined));
  const splitBy = spec.split?.column === undefined ? key : [sourceColumn(spec.split.column, typed, 'split.column')];
  const detail: PostgresDetail = {
    from,
    alias,
    filter,
    values,
    lengths: kept.map(({ sourceName, base }) => lengthSql(quoteName(sourceName), base)),
    members: isStored ? members?.map(({ oid, sql, isDirect }) => ({ oid, sql, isDirect })) : undefined,
    hasRowIds,
    isRepeatable: hasRowIds && !isSecured && (await dependsOnRowOnly(session, filter)),
    splitKey: (splitBy ?? []).map((column) => splitColumn(column, !isStored || hasChildren)),
    definitions: [...kept.map(({ identity }) => identity), ...definitions],
    ...(spec.read?.snapshot === false && { columnTypes: await columnTypes(session, fromClause, layout) }),
  };
  return {
    layout: hasChildren ? { ...layout, uniqueKeys: [] } : layout,
    estimatedRows: await estimateRows(session, detail),
    warnings: await warningsOf(session, spec, fromClause, { isSecured, hasChildren, isStored: members && isStored }),
    detail,
  };
}

async function queryAttributes(session: PostgresSession, fromClause: FromClause): Promise<Attribute[]> {
  const fields = await session.fields(`SELECT * ${rowsSql(fromClause)} LIMIT 0`);
  return fields.map(({ name, dataTypeID, dataTypeModifier }) => ({
    sourceName: name,
    typeOid: dataTypeID,
    modifier: dataTypeModifier,
    dimensions: 0,
    nullable: true,
    identity: name,
  }));
}

function columnOf(attribute: TypedAttribute, wanted?: string): Column {
  return { ...attribute, ...stagedValue(quoteName(attribute.sourceName), attribute.base, wanted) };
}

/** `types` by the source's names. It is written in the names that `rename` gives, so those are worked out first. */
function wantedTypes(attributes: readonly TypedAttribute[], spec: TableSpec): Map<string | undefined, string> {
  const { layout } = layoutOf({ columns: attributes.map((attribute) => columnOf(attribute)) }, spec);
  const find = nameFinder(jobColumnsOf(layout, spec), aliasesOf);
  return new Map(Object.entries(spec.types ?? {}).map(([name, type]) => [find(name)?.sourceName, type.trim()]));
}

/** NOT NULL is not enforced on a foreign table, and a child can drop it. A domain over an enum has no operators. */
function splitColumn({ sourceName, base, nullable }: TypedAttribute, mayBeNull: boolean): SplitColumn {
  return { sql: `${quoteName(sourceName)}::${base.sql}`, type: base.sql, nullable: nullable || mayBeNull };
}
