import { RefusedError } from '../../../../model/errors/errors';
import { snakeCase } from '../../../../model/text/names';
import { folderValues } from '../../inputs/folder-columns';
import type { CsvFile } from '../parse/data-rows';
import type { Dialect } from '../parse/dialect';
import { columnNames } from './header';

/** A file's columns, which can be found by another file's names for them, whatever their order, case and spacing. */
export class FileHeader {
  readonly names: readonly string[];
  /** The values in its folder names, for columns that the file does not have. */
  readonly inFolders: ReadonlyMap<string, string | null>;
  readonly #exact: ReadonlyMap<string, number>;
  readonly #folded: ReadonlyMap<string, number>;

  constructor(
    readonly path: string,
    readonly dialect: Dialect,
  ) {
    this.names = columnNames(dialect.names);
    this.#exact = new Map(this.names.map((name, field) => [name, field]));
    this.#folded = new Map(this.names.map((name, field) => [folded(name), field]));
    this.inFolders = new Map([...folderValues(path)].filter(([name]) => this.find(name) === undefined));
  }

  find(name: string): number | undefined {
    return this.#exact.get(name) ?? this.#folded.get(folded(name));
  }

  /** Finds these columns of another file in this one. `folderNames` are the columns in the folder names of any file. */
  fileWith(names: readonly string[], other: FileHeader, folderNames: ReadonlySet<string>): CsvFile {
    const fieldOf = names.map((name) => this.find(name) ?? (folderNames.has(name) ? -1 : this.#refuse(name, other)));
    const inFolders = fieldOf.includes(-1) ? names.map((name) => this.inFolders.get(name) ?? null) : undefined;
    return { dialect: this.dialect, fieldOf, inFolders };
  }

  #refuse(name: string, other: FileHeader): never {
    throw new RefusedError(
      `${this.path} has no column ${name}, which ${other.path} has. List the columns that all files share under ` +
        '`columns`, or narrow `from`. If the files have no header, set csv.header to false.',
    );
  }
}

/** `CASENUMBER` has lost the word break that `caseNumber` shows. */
function folded(name: string): string {
  return snakeCase(name).replaceAll('_', '');
}
