import { isMultiCell, parseCqlType, sameEncoding } from '../cql/cql-type';
import type { CqlColumn } from '../cql/table-schema';
import { type CellDetail, type CellDetails, type CellMetadata, parseMetadata } from '../manifest/cell-details';
import type { TableLayout } from '../manifest/manifest';
import type { Cell } from '../values/elements';
import type { TableMapping } from './mapping';
import {
  type ColumnMetadata,
  expiryOf,
  isPerElement,
  maxOfTwo,
  metadataList,
  type RowWithMetadata,
} from './row-metadata';

/** The metadata that a staged row has in its side columns. */
interface StagedMetadata {
  readonly row: CellMetadata;
  readonly cells?: CellDetails | undefined;
  readonly statics?: CellDetails | undefined;
  readonly isStaticOnly: boolean;
}

interface Origin {
  readonly name: string;
  readonly role: 'key' | 'regular' | 'static';
  readonly keepsElements: boolean;
}

/** Maps the metadata of staged rows to the columns of a target, whose key and static columns may be different. */
export class MetadataMapper {
  /** Whether a static value of the source goes into a regular column, where it keeps its own write time and expiry. */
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

  withMetadata(values: readonly Cell[], staged: StagedMetadata): RowWithMetadata {
    const own = this.#origins.map((origin, index) =>
      origin && origin.role !== 'key' && values[index] ? columnMetadataOf(origin, staged) : undefined,
    );
    const ofCells = own.flatMap((column, index) =>
      this.#origins[index]?.role === 'regular' ? metadataList(column) : [],
    );
    // A row's liveness cannot be read. It gets the latest expiry of its cells: a later one would leave a key-only row.
    const [longest = staged.row] = ofCells.sort((a, b) =>
      a.expiry === b.expiry ? Number(a.writeTime - b.writeTime) : expiryOf(b) - expiryOf(a),
    );
    // A cell that the target does not keep still keeps the row alive in the source.
    const liveness =
      longest.expiry === 0
        ? longest
        : allStagedMetadata(staged).reduce((a, b) => (expiryOf(b) > expiryOf(a) ? b : a), longest);
    const capped = (cell: CellMetadata): CellMetadata =>
      expiryOf(cell) > expiryOf(liveness) ? { ...cell, expiry: liveness.expiry } : cell;
    const metadata = own.map((column = liveness, index): ColumnMetadata => {
      if (this.#columns[index]?.role === 'static') return column;
      return isPerElement(column) ? column.map((cell) => cell && capped(cell)) : capped(column);
    });
    return { values, metadata, liveness: staged.isStaticOnly ? undefined : liveness };
  }
}

function allStagedMetadata({ row, cells = {} }: StagedMetadata): CellMetadata[] {
  const texts = Object.values(cells).flatMap((detail) => detail.elements ?? [detail.stamp ?? null]);
  return [row, ...texts.flatMap((text) => (text ? [parseMetadata(text)] : []))];
}

export function detailOf(
  name: string,
  { cells, statics }: Pick<StagedMetadata, 'cells' | 'statics'>,
): CellDetail | undefined {
  const holder = [statics, cells].find((details) => details && Object.hasOwn(details, name));
  return holder?.[name];
}

function columnMetadataOf({ name, keepsElements }: Origin, staged: StagedMetadata): ColumnMetadata {
  const { stamp, elements } = detailOf(name, staged) ?? {};
  if (!elements) return stamp ? parseMetadata(stamp) : staged.row;
  const ofElements = elements.map((element) => element && parseMetadata(element));
  if (keepsElements) return ofElements;
  return metadataList(ofElements).reduce(maxOfTwo);
}
