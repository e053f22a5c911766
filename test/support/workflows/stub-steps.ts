import type { Connections } from '../../../activities/context/connections';
import type { PlainSteps } from '../../../activities/context/plain-steps';
import { jobIdentity } from '../../../model/job/identity';
import { parseJob } from '../../../model/job/parse';
import { nameTables } from '../../../model/job/table-names';
import type { Task } from '../../../model/task/task';
import type { MigrationSteps } from '../../../model/workflow/migration-steps';
import type { VerifySteps } from '../../../model/workflow/verify-steps';

type Steps = PlainSteps<MigrationSteps & VerifySteps>;
export type StubSteps = { -readonly [Name in keyof Steps]: Steps[Name] };

export const ROWS_PER_CHUNK = 10;

/** Steps that move nothing, for tests of the workflows' own logic. Each table has `chunks` chunks, and as many parts. */
export function stubSteps(chunks = 1): StubSteps {
  let names: string[] = [];
  const exported = () => names.map((name) => ({ name, rows: chunks * ROWS_PER_CHUNK, rejected: 0, warnings: [] }));
  return {
    async prepareJob(_, { document, workflow, newExportId }) {
      const job = parseJob(document);
      const tables = nameTables(job, new Map());
      names = tables.map(({ name }) => name);
      const prepared = { job, tables, identity: jobIdentity(job), exportId: newExportId };
      return workflow === 'importTables' || workflow === 'verifyTables'
        ? { ...prepared, exported: exported() }
        : prepared;
    },
    openSnapshot: async () => ({ epoch: 0 }),
    planExport: async () => ({ chunks, estimatedRows: chunks * ROWS_PER_CHUNK }),
    exportChunk: async () => ({ rows: ROWS_PER_CHUNK, rejected: 0 }),
    sealTable: async () => {},
    sealExport: async () => exported(),
    openImport: async () => ({ generation: 1 }),
    planImport: async () => ({ planId: 'plan', parts: chunks, keyRanges: 0, losses: [] }),
    sortKeys: async () => ({ rows: ROWS_PER_CHUNK }),
    compareKeys: async () => {},
    judgeKeys: async () => {},
    createTarget: async () => ({ targetId: 'target' }),
    importPart: async () => ({ written: ROWS_PER_CHUNK, rejected: 0, expired: 0, duplicates: 0 }),
    createIndexes: async () => ({ names: [], refusals: [] }),
    awaitIndexes: async () => ({ warnings: [] }),
    sealImport: async () => {},
    planVerify: async () => ({ parts: 1, ranges: 1 }),
    digestPart: async () => ({ rows: ROWS_PER_CHUNK }),
    digestRange: async () => ({ rows: ROWS_PER_CHUNK }),
    compareDigests: async () => ({ groups: 0 }),
    gatherPart: async () => ({ rows: ROWS_PER_CHUNK }),
    openGroup: async () => ({ unplaced: 0 }),
    searchSource: async () => {},
    settleUnplaced: async () => {},
    sealVerify: async (_, { table: { name } }) => ({
      name,
      counts: { missing: 0, extra: 0, different: 0 },
      passed: true,
      warnings: [],
    }),
  };
}

/** Notes each call of the steps, as `name table piece`, and the most calls of each step that ran at once. */
export class StepLog {
  readonly calls: string[] = [];
  readonly peaks: Record<string, number> = {};
  readonly #running: Record<string, number> = {};

  watch(steps: StubSteps): StubSteps {
    type Input = { table?: { name: string }; chunk?: number; part?: number; range?: number; group?: number };
    const watched = Object.entries(steps).map(([name, step]) => [
      name,
      async (connections: Connections, input: Input, task: Task) => {
        const words = [name, input.table?.name, input.chunk ?? input.part ?? input.range ?? input.group];
        this.calls.push(words.filter((word) => word !== undefined).join(' '));
        this.#running[name] = this.running(name) + 1;
        this.peaks[name] = Math.max(this.peaks[name] ?? 0, this.running(name));
        try {
          return await step(connections, input as never, task);
        } finally {
          this.#running[name] = this.running(name) - 1;
        }
      },
    ]);
    return Object.fromEntries(watched);
  }

  of(name: keyof StubSteps): string[] {
    return this.calls.filter((call) => call.split(' ')[0] === name);
  }

  running(name: string): number {
    return this.#running[name] ?? 0;
  }
}
