import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Store } from '../../../../connectors/staging/store';

/** The benchmark's prefix in the stack's bucket. */
export class Staging {
  constructor(
    readonly url: string,
    private readonly store: Store,
  ) {}

  /** Copies the Parquet files that lie directly in a staged folder, as `*.parquet` would match them. */
  async fetchParts(staged: string, folder: string): Promise<void> {
    for (const path of await this.#paths(staged)) {
      const name = path.slice(staged.length);
      if (/^[^/]+\.parquet$/.test(name)) await writeFile(join(folder, name), this.store.stream(path));
    }
  }

  async remove(staged: string): Promise<void> {
    await this.store.remove(await this.#paths(staged));
  }

  close(): void {
    this.store.close();
  }

  async #paths(staged: string): Promise<string[]> {
    const paths: string[] = [];
    for await (const { path } of this.store.list(staged)) paths.push(path);
    return paths;
  }
}
