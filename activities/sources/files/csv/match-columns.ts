import { RefusedError } from '../../../../model/errors';
import { snakeCase } from '../../../../model/names';
import type { Dialect } from './dialect';
import { columnNames } from './header';

/** A file's columns, which can be found by another file's names for them, whatever their order, case and spacing. */
export class FileColumns {
  readonly path: string;
  readonly dialect: Dialect;
  readonly names: readonly string[];
  readonly #exact: ReadonlyMap<string, number>;
  readonly #folded: ReadonlyMap<string, number>;

  constructor(path: string, dialect: Dialect) {
    this.path = path;
    this.dialect = dialect;
    this.names = columnNames(dialect.names);
    this.#exact = new Map(this.names.map((name, field) => [name, field]));
    this.#folded = new Map(this.names.map((name, field) => [folded(name), field]));
  }

  find(name: string): number | undefined {
    return this.#exact.get(name) ?? this.#folded.get(folded(name));
  }

  /** The field of each of these columns of another file. */
  fieldsOf(names: readonly string[], other: FileColumns): number[] {
    return names.map((name) => {
      const field = this.find(name);
      if (field !== undefined) return field;
      throw new RefusedError(
        `${this.path} has no column ${name}, which ${other.path} has. List the columns that all files share under ` +
          '`columns`, or narrow `from`. If the files have no header, set csv.header to false.',
      );
    });
  }
}

/** `CASENUMBER` has lost the word break that `caseNumber` shows. */
function folded(name: string): string {
  return snakeCase(name).replaceAll('_', '');
}
