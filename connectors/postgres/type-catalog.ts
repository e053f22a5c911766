import type { Attribute } from './catalog';
import type { PostgresSession } from './session';

interface TypeRow {
  readonly oid: number;
  /** pg_type.typname, for a built-in type only: a user's own may have the same. */
  readonly builtIn: string | null;
  readonly sql: string;
  /** For a domain. */
  readonly base: number;
  readonly modifier: number;
  readonly dimensions: number;
  /** For an array. */
  readonly element: number | null;
  /** An enum's labels or a composite's fields. */
  readonly definition: string | null;
}

/** A type with its domains resolved. */
export interface BaseType {
  readonly builtIn: string | null;
  readonly sql: string;
  readonly modifier: number;
  readonly dimensions: number;
  readonly element?: BaseType | undefined;
}

export interface TypedAttribute extends Attribute {
  readonly sourceType: string;
  readonly base: BaseType;
}

/** These types and all that they are made of. Older servers have no rngmultitypid column, hence the JSON. */
const TYPES = `
  WITH RECURSIVE used (oid) AS (
    SELECT unnest($1::oid[])
    UNION
    SELECT part FROM used JOIN pg_type t USING (oid), LATERAL (
      VALUES (typbasetype), (typelem)
      UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0
      UNION ALL SELECT rngsubtype FROM pg_range r
        WHERE typtype IN ('r', 'm') AND t.oid IN (rngtypid, (to_jsonb(r) ->> 'rngmultitypid')::oid)
    ) parts (part)
  )
  SELECT t.oid, CASE WHEN typnamespace = 'pg_catalog'::regnamespace THEN typname END AS "builtIn",
    format_type(t.oid, -1) AS sql, typbasetype AS base, typtypmod AS modifier, typndims AS dimensions,
    (SELECT e.oid FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid) AS element,
    coalesce(
      (SELECT json_agg(ARRAY[e.oid::text, enumlabel::text] ORDER BY enumsortorder) FROM pg_enum e WHERE enumtypid = t.oid),
      (SELECT json_agg(ARRAY[attnum::text, attname::text, atttypid::text] ORDER BY attnum)
       FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0)
    )::text AS definition
  FROM used JOIN pg_type t USING (oid) ORDER BY t.oid`;

export async function resolveTypes(
  session: PostgresSession,
  attributes: readonly Attribute[],
): Promise<{ typed: TypedAttribute[]; definitions: string[] }> {
  const oids = attributes.map(({ typeOid }) => typeOid);
  const rows = await session.rows<TypeRow>(TYPES, [oids]);
  const formatted = await session.column<string>(
    `SELECT format_type(type, modifier)
     FROM unnest($1::oid[], $2::int[]) WITH ORDINALITY AS given (type, modifier, place) ORDER BY place`,
    [oids, attributes.map(({ modifier }) => modifier)],
  );
  const types = new Map(rows.map((row) => [row.oid, row]));
  const baseOf = (oid: number, modifier: number, dimensions: number): BaseType => {
    const type = types.get(oid);
    if (!type) throw new Error(`The type ${oid} is not in pg_type.`);
    if (type.base !== 0) return baseOf(type.base, Math.max(modifier, type.modifier), dimensions || type.dimensions);
    const element = type.element === null ? undefined : baseOf(type.element, modifier, 0);
    return { builtIn: type.builtIn, sql: type.sql, modifier, dimensions, element };
  };
  return {
    typed: attributes.map((attribute, index) => ({
      ...attribute,
      sourceType: formatted[index] ?? '',
      base: baseOf(attribute.typeOid, attribute.modifier, attribute.dimensions),
    })),
    definitions: rows.flatMap(({ definition }) => definition ?? []),
  };
}
