import { type CqlType, isMultiCell, parseCqlType, sameEncoding } from '../cql/cql-type';
import type { CqlColumn } from '../cql/table-schema';
import { type CellDetail, type CellDetails, type CellMetadata, parseMetadata } from '../manifest/cell-details';
import type { TableLayout } from '../manifest/manifest';
import { type Cell, joinElements, splitElements } from '../values/elements';
import type { TableMapping } from './mapping';

/** One stamp for a value, or one for each of its elements or fields, with null for a null field. */
export type ColumnMetadata = CellMetadata | readonly (CellMetadata | null)[];

/** A row of the target table, in the order of its mapping's columns, with the time and expiry of each value. */
export interface RowWithMetadata {
  readonly values: readonly Cell[];
  readonly metadata: readonly ColumnMetadata[];
  /** What keeps the row's key alive. A partition that has only static values has none. */
  readonly liveness: CellMetadata | undefined;
}

export function isPerElement(stamps: ColumnMetadata): stamps is readonly (CellMetadata | null)[] {
  return Array.isArray(stamps);
}

export function metadataList(stamps: ColumnMetadata | undefined): CellMetadata[] {
  return stamps === undefined ? [] : isPerElement(stamps) ? stamps.filter((stamp) => stamp !== null) : [stamps];
}

const lifeOf = ({ expiry }: CellMetadata): number => expiry || Number.POSITIVE_INFINITY;

export function hasExpired(stamp: CellMetadata, now: number): boolean {
  return lifeOf(stamp) <= now;
}

/** Whether a collection or user type that is not frozen has no cell, and so reads back as null. */
export function hasNoElements(type: CqlType, value: Buffer): boolean {
  return type.kind === 'udt' ? splitElements(type, value).every((field) => field === null) : value.length <= 4;
}

/** A value's elements, each as the cells that make it: two for a map's entry, else one. */
export function entriesOf(type: CqlType, value: Buffer): Cell[][] {
  const cells = splitElements(type, value);
  const width = type.kind === 'map' ? 2 : 1;
  return Array.from({ length: cells.length / width }, (_, index) => cells.slice(index * width, (index + 1) * width));
}

/** The value with only the elements that pass. */
export function keepElements(
  type: CqlType,
  value: Buffer,
  stamps: readonly (CellMetadata | null)[],
  passes: (stamp: CellMetadata) => boolean,
): { value: Cell; stamps: (CellMetadata | null)[] } {
  const marked = entriesOf(type, value).map((cells, index) => {
    const stamp = stamps[index];
    return stamp && passes(stamp) ? { cells, stamp } : { cells: [null], stamp: null };
  });
  const kept = type.kind === 'udt' ? marked : marked.filter(({ stamp }) => stamp !== null);
  const rest = joinElements(
    type,
    kept.flatMap(({ cells }) => cells),
  );
  return { value: hasNoElements(type, rest) ? null : rest, stamps: kept.map(({ stamp }) => stamp) };
}

/** What is left of a row at a time in seconds. Static values outlive their row. Undefined once nothing is left. */
export function liveAt(row: RowWithMetadata, columns: readonly CqlColumn[], now: number): RowWithMetadata | undefined {
  const liveness = row.liveness && !hasExpired(row.liveness, now) ? row.liveness : undefined;
  const stamps = [...row.metadata];
  const values = columns.map(({ role, type }, index): Cell => {
    const [value = null, own] = [row.values[index], stamps[index]];
    if (role === 'partition' || value === null || own === undefined) return value;
    if (role !== 'static' && !liveness) return null;
    if (role === 'clustering') return value;
    if (!metadataList(own).some((stamp) => hasExpired(stamp, now))) return value;
    if (!isPerElement(own)) return null;
    const rest = keepElements(type, value, own, (stamp) => !hasExpired(stamp, now));
    stamps[index] = rest.stamps;
    return rest.value;
  });
  const hasStatics = columns.some(({ role }, index) => role === 'static' && values[index] !== null);
  return liveness || hasStatics ? { values, metadata: stamps, liveness } : undefined;
}

/** What a staged row says about its times. */
export interface StagedMetadata {
  readonly stamp: CellMetadata;
  readonly cells?: CellDetails | undefined;
  readonly statics?: CellDetails | undefined;
  readonly isStaticOnly: boolean;
}

interface Origin {
  readonly name: string;
  readonly role: 'key' | 'regular' | 'static';
  readonly keepsElements: boolean;
}

/** Carries the stamps of staged rows over to the columns of a target, whose key and static columns may be others. */
export class MetadataMapper {
  /** Whether a static value of the source goes into a column of the row, and brings a stamp of its own along. */
  readonly movesStatics: boolean;
  /** Whether each static value of the source is static in the target. */
  readonly keepsStatics: boolean;
  readonly #columns: readonly CqlColumn[];
  readonly #origins: readonly (Origin | undefined)[];

  constructor(layout: TableLayout, { columns }: Pick<TableMapping, 'columns'>) {
    const { cassandra, primaryKey } = layout;
    this.#columns = columns;
    this.#origins = columns.map(({ origin, type }) => {
      const source = 'staged' in origin ? layout.columns[origin.staged] : undefined;
      if (!source || !cassandra) return undefined;
      const { name, cqlType } = source;
      return {
        name,
        role: primaryKey?.includes(name) ? 'key' : cassandra.statics.includes(name) ? 'static' : 'regular',
        keepsElements: isMultiCell(type) && sameEncoding(parseCqlType(cqlType, cassandra.userTypes), type),
      };
    });
    const roles = columns.filter((_, index) => this.#origins[index]?.role === 'static').map(({ role }) => role);
    this.movesStatics = roles.includes('regular');
    this.keepsStatics = roles.every((role) => role === 'static');
  }

  withMetadata(values: readonly Cell[], times: StagedMetadata): RowWithMetadata {
    const own = this.#origins.map((origin, index) =>
      origin && origin.role !== 'key' && values[index] ? stampsOf(origin, times) : undefined,
    );
    const ofCells = own.flatMap((stamps, index) =>
      this.#origins[index]?.role === 'regular' ? metadataList(stamps) : [],
    );
    // A row's own liveness cannot be read. With any shorter life than its longest cell's, bare keys would be left.
    const [longest = times.stamp] = ofCells.sort((a, b) =>
      a.expiry === b.expiry ? Number(a.writeTime - b.writeTime) : lifeOf(b) - lifeOf(a),
    );
    // A cell that the target does not keep still keeps the row alive in the source.
    const liveness =
      longest.expiry === 0 ? longest : stagedStamps(times).reduce((a, b) => (lifeOf(b) > lifeOf(a) ? b : a), longest);
    const within = (stamp: CellMetadata): CellMetadata =>
      lifeOf(stamp) > lifeOf(liveness) ? { ...stamp, expiry: liveness.expiry } : stamp;
    const stamps = own.map((cell = liveness, index): ColumnMetadata => {
      if (this.#columns[index]?.role === 'static') return cell;
      return isPerElement(cell) ? cell.map((stamp) => stamp && within(stamp)) : within(cell);
    });
    return { values, metadata: stamps, liveness: times.isStaticOnly ? undefined : liveness };
  }
}

function stagedStamps({ stamp, cells = {} }: StagedMetadata): CellMetadata[] {
  const texts = Object.values(cells).flatMap((detail) => detail.elements ?? [detail.stamp ?? null]);
  return [stamp, ...texts.flatMap((text) => (text ? [parseMetadata(text)] : []))];
}

export function detailOf(
  name: string,
  { cells, statics }: Pick<StagedMetadata, 'cells' | 'statics'>,
): CellDetail | undefined {
  const holder = [statics, cells].find((details) => details && Object.hasOwn(details, name));
  return holder?.[name];
}

function stampsOf({ name, keepsElements }: Origin, times: StagedMetadata): ColumnMetadata {
  const { stamp, elements } = detailOf(name, times) ?? {};
  if (!elements) return stamp ? parseMetadata(stamp) : times.stamp;
  const stamps = elements.map((element) => element && parseMetadata(element));
  if (keepsElements) return stamps;
  return metadataList(stamps).reduce((a, b) => ({
    writeTime: (a.writeTime > b.writeTime ? a : b).writeTime,
    expiry: lifeOf(a) > lifeOf(b) ? a.expiry : b.expiry,
  }));
}
