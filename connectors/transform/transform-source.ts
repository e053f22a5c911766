import { JobError } from '../../model/errors/errors';
import type { StagedTable } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { withDuckDb } from '../duckdb/session';
import type { ChunkSink } from '../source/sink';
import type { ChunkRequest } from '../source/source';
import type { ExportFolder } from '../staging/export-folder';
import { RESULT, type TransformDetail } from './describe';
import { executionError, MEMORY_VARIABLE } from './errors';
import { loadInput } from './inputs';
import { NUMBER_MACROS } from './number-macros';
import type { ReadableTables } from './readable-tables';
import { TransformPreview } from './transform-preview';

const DEFAULT_MEMORY = '1GB';

interface StagedTables extends ReadableTables {
  table(name: string): Promise<StagedTable>;
}

/** One SELECT over the tables that its export has staged already. */
export class TransformSource extends TransformPreview {
  readonly #folder: ExportFolder;
  readonly #readable: StagedTables;

  constructor(folder: ExportFolder, readable: StagedTables) {
    super(readable);
    this.#folder = folder;
    this.#readable = readable;
  }

  override async read({ table }: ChunkRequest<TransformDetail, null>, sink: ChunkSink, task: Task): Promise<void> {
    const { sql, rowsSql } = table.detail;
    const inputs = await Promise.all(table.detail.inputs.map((name) => this.#readable.table(name)));
    const marked = new Map<string, string>();
    await withDuckDb(
      task,
      async (session) => {
        await session.run(NUMBER_MACROS);
        for (const input of inputs) {
          for (const [mark, cause] of await loadInput(session, this.#folder, input, task)) marked.set(mark, cause);
        }
        // As a view, the SQL may end in a comment or a semicolon.
        await session.run(`CREATE VIEW ${RESULT} AS ${sql}`);
        await sink.writeQuery(session, rowsSql);
      },
      { memoryLimit: memoryLimit(), anyOrder: true },
    ).catch((error: unknown) => {
      const names = inputs.flatMap(({ columns }) => columns.map(({ name }) => name));
      throw executionError(error, marked, names);
    });
  }
}

function memoryLimit(): string {
  const limit = process.env[MEMORY_VARIABLE] || DEFAULT_MEMORY;
  if (/^[1-9]\d* ?[MG]i?B$/i.test(limit)) return limit;
  throw new JobError(`${MEMORY_VARIABLE} is not a size. Write it as in 512MB or 4GB.`);
}
