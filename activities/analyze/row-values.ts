import { valueIdOf } from '../../model/analysis/key-plan';
import type { ExampleKey } from '../../model/analysis/result';
import { type CqlType, isMultiCell } from '../../model/cql/cql-type';
import { ignoring, ValueError } from '../../model/errors/errors';
import { derivationOf, inputsOf, type MappedColumn, type StagedInput } from '../../model/mapping/mapping';
import { displayValue } from '../../model/values/codec';
import { type Cell, splitCells, splitElements } from '../../model/values/elements';

const EXAMPLE_CHARACTERS = 200;

/** The current row's values for all keys. A value that several keys share has one slot, and is computed once. */
export class RowValues {
  readonly inputs: readonly StagedInput[];
  /** By slot: the value, its length, and how many cells it takes outside a key. */
  cells: Cell[] = [];
  readonly lengths: Int32Array;
  readonly cellCounts: Int32Array;
  readonly #slots = new Map<string, number>();
  readonly #derivations: ((cells: readonly Cell[]) => Cell)[] = [];
  readonly #types: CqlType[] = [];
  readonly #ids: (string | undefined)[] = [];

  constructor(columns: readonly MappedColumn[]) {
    this.inputs = columns.flatMap(inputsOf).filter((origin) => this.#addSlot({ origin, type: origin.type }));
    for (const { origin, type } of columns) {
      if (!('rule' in origin) || !this.#addSlot({ origin, type })) continue;
      const slots = this.slotsOf(origin.inputs.map((input) => ({ origin: input, type: input.type })));
      const { compute } = derivationOf(origin, type);
      const inputsIn = (cells: readonly Cell[]): Cell[] => slots.map((slot) => cells[slot] ?? null);
      // A value that cannot be derived counts as null, which affects only the keys that use it.
      this.#derivations.push((cells) => ignoring(ValueError, () => compute(inputsIn(cells))) ?? null);
    }
    this.lengths = new Int32Array(this.#types.length);
    this.cellCounts = new Int32Array(this.#types.length);
  }

  slotsOf(columns: readonly Pick<MappedColumn, 'origin' | 'type'>[]): number[] {
    return columns.map((column) => this.#slots.get(valueIdOf(column)) ?? -1);
  }

  /** Moves to the row that has these values of `inputs`. */
  load(cells: Cell[]): void {
    this.cells = cells;
    for (const derive of this.#derivations) cells.push(derive(cells));
    for (let slot = 0; slot < cells.length; slot++) {
      const value = cells[slot];
      this.lengths[slot] = value?.length ?? 0;
      this.cellCounts[slot] = value ? cellsIn(this.#types[slot] as CqlType, value) : 0;
      this.#ids[slot] = undefined;
    }
  }

  /** These values as a Map key: the bytes of `joinCells`, one character per byte. */
  idOf(slots: readonly number[]): string {
    let id = '';
    for (const slot of slots) {
      const length = this.lengths[slot] as number;
      this.#ids[slot] ??=
        String.fromCharCode(0, 0, length >> 8, length & 255) + (this.cells[slot]?.toString('latin1') ?? '');
      id += this.#ids[slot];
    }
    return id;
  }

  #addSlot(column: Pick<MappedColumn, 'origin' | 'type'>): boolean {
    const id = valueIdOf(column);
    if (this.#slots.has(id)) return false;
    this.#slots.set(id, this.#types.push(column.type) - 1);
    return true;
  }
}

export function cellsOfId(id: string): Cell[] {
  return splitCells(Buffer.from(id, 'latin1'));
}

export function exampleOf(columns: readonly MappedColumn[], cells: readonly Cell[]): ExampleKey {
  return Object.fromEntries(
    columns.map(({ name, type }, index) => [
      name,
      displayValue(type, cells[index] ?? null)?.slice(0, EXAMPLE_CHARACTERS) ?? null,
    ]),
  );
}

function cellsIn(type: CqlType, value: Buffer): number {
  if (!isMultiCell(type)) return 1;
  if (type.kind === 'udt') return splitElements(type, value).filter((field) => field !== null).length;
  return value.length < 4 ? 0 : value.readInt32BE(0);
}
