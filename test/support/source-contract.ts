/** What every source must do, whatever its engine. */
import { runDirectly } from '../../activities/context/direct-task';
import { exportChunk } from '../../activities/export/export-chunk';
import { planExport } from '../../activities/export/plan-export';
import { openSnapshot } from '../../activities/export/snapshots';
import { RefusedError } from '../../model/errors/errors';
import { uniqueName } from './stack';
import { beginExport, exportJob, finishExport, testConnections } from './steps/export';

/** Each value is its staging text. `id` is a whole number and the key, `amount` has two decimals, and `day` is a date. */
export interface ContractRow {
  readonly id: string;
  readonly label: string | null;
  readonly amount: string | null;
  readonly day: string | null;
}

type Settings = Record<string, unknown>;

export interface SourceAdapter {
  /** The source's entry under `connections`. It is asked for while the suite is being declared. */
  connection(): unknown;
  /** Makes a table of id, label, amount and day that holds these rows, and gives its entry under `tables`. */
  create(name: string, rows: readonly ContractRow[]): Promise<Settings>;
  /** The entry of a table that was never made. */
  missing(name: string): Settings;
  readonly defaults?: Settings;
  /** Settings that must each divide the rows into several chunks. */
  readonly splits?: readonly Settings[];
  /** For a source that stores empty text as null. */
  readonly emptyTextIsNull?: boolean;
}

const LABELS = ['plain', 'a,b', 'say "hi"', 'two\nlines', '\\N', ' padded ', 'größe 😀', 'NULL', '\\.'];

const CONTRACT_ROWS: readonly ContractRow[] = Array.from({ length: 300 }, (_, index) => ({
  id: String(index < 290 ? index - 100 : index * 1000),
  label: index % 13 === 5 ? null : LABELS[index % LABELS.length],
  amount: index % 7 === 3 ? null : `${index % 2 ? '-' : ''}${index}.${index % 10}${1 + (index % 9)}`,
  day: index % 11 === 4 ? null : `${1900 + index}-0${1 + (index % 9)}-${10 + (index % 19)}`,
}));

const byId = (rows) => [...rows].sort((a, b) => Number(a.id) - Number(b.id));
const pick = (rows, ...names: string[]) =>
  rows.map((row) => Object.fromEntries(names.map((name) => [name, row[name]])));

/** Drops side columns, and the midnight that a source adds whose dates have a time of day. */
const contractRows = (rows) =>
  byId(rows).map(({ id, label, amount, day }) => ({ id, label, amount, day: day?.replace(/ 00:00:00$/, '') ?? null }));

export function sourceContract(engine: string, adapter: SourceAdapter): void {
  describe(`${engine} as a source`, () => {
    const connections = testConnections(() => ({ source: adapter.connection() }));
    const jobOf = (entry: Settings) => ({ defaults: adapter.defaults, tables: [entry] });
    const stage = (entry: Settings) => exportJob(connections, jobOf(entry));
    const stagedNames = (staged) => staged.table().columns.map(({ name }) => name);
    let table: Settings;
    beforeAll(async () => {
      table = await adapter.create(uniqueName('contract'), CONTRACT_ROWS);
    });

    async function planned() {
      const begun = await beginExport(connections, jobOf(table));
      const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
      const step = { ...begun.ref, table: begun.specs[0], epoch };
      const { chunks } = await runDirectly((task) => planExport(connections, step, task));
      const readAll = async (overrides = {}) => {
        const results = [];
        for (let chunk = 0; chunk < chunks; chunk++) {
          results.push(await runDirectly((task) => exportChunk(connections, { ...step, chunk }, task), overrides));
        }
        return results;
      };
      return { begun, readAll };
    }

    it('stages every row once', async () => {
      expect(contractRows(await (await stage(table)).rows())).toEqual(CONTRACT_ROWS);
    });

    for (const settings of adapter.splits ?? [{ split: { chunks: 3 } }, { split: { chunks: 7 } }]) {
      it(`stages every row once with ${JSON.stringify(settings)}`, async () => {
        const staged = await stage({ ...table, ...settings });
        expect(Object.values(staged.chunkCounts)[0]).toBeGreaterThan(1);
        expect(contractRows(await staged.rows())).toEqual(CONTRACT_ROWS);
      });
    }

    it('stages an empty table with its columns', async () => {
      const staged = await stage(await adapter.create(uniqueName('empty'), []));
      expect(staged.table().rows).toBe(0);
      expect(stagedNames(staged).sort()).toEqual(['amount', 'day', 'id', 'label']);
    });

    if (!adapter.emptyTextIsNull) {
      it('keeps empty text apart from null, also as the only column', async () => {
        const rows = ['', null, ' '].map((label, id) => ({ ...CONTRACT_ROWS[0], id: String(id), label }));
        const entry = await adapter.create(uniqueName('blank'), rows);
        expect(contractRows(await (await stage(entry)).rows())).toEqual(rows);
        const alone = await (await stage({ ...entry, columns: ['label'] })).rows();
        expect(alone.map(({ label }) => label).sort()).toEqual(['', ' ', null]);
      });
    }

    it('keeps only the columns named, in their order', async () => {
      const staged = await stage({ ...table, columns: ['amount', 'id'] });
      expect(stagedNames(staged)).toEqual(['amount', 'id']);
      expect(pick(byId(await staged.rows()), 'id', 'amount')).toEqual(pick(CONTRACT_ROWS, 'id', 'amount'));
    });

    it('renames a column', async () => {
      const staged = await stage({ ...table, rename: { label: 'title' } });
      expect(stagedNames(staged)).not.toContain('label');
      expect(byId(await staged.rows()).map(({ title }) => title)).toEqual(CONTRACT_ROWS.map(({ label }) => label));
    });

    it('filters on a column that is not kept', async () => {
      const staged = await stage({ ...table, columns: ['id', 'label'], filter: 'amount > 100 OR amount < -250' });
      const passing = CONTRACT_ROWS.filter(({ amount }) => Number(amount) > 100 || Number(amount) < -250);
      expect(stagedNames(staged)).toEqual(['id', 'label']);
      expect(pick(byId(await staged.rows()), 'id', 'label')).toEqual(pick(passing, 'id', 'label'));
    });

    it('refuses a missing table by name', async () => {
      const name = uniqueName('absent');
      const staging = stage(adapter.missing(name));
      await expect(staging).rejects.toThrow(RefusedError);
      await expect(staging).rejects.toThrow(new RegExp(name, 'i'));
    });

    it('refuses a missing column by name, and suggests the nearest', async () => {
      const staging = stage({ ...table, columns: ['id', 'labell'] });
      await expect(staging).rejects.toThrow(RefusedError);
      await expect(staging).rejects.toThrow(/labell.*Did you mean label\?/i);
    });

    it('changes nothing when a chunk is retried, also beside its first attempt', async () => {
      const { begun, readAll } = await planned();
      const [first, rival] = await Promise.all([readAll(), readAll({ isRetry: true })]);
      const files = await begun.folder.list();
      expect([rival, await readAll({ isRetry: true })]).toEqual([first, first]);
      expect(await begun.folder.list()).toEqual(files);
      expect(contractRows(await (await finishExport(connections, begun)).rows())).toEqual(CONTRACT_ROWS);
    });

    it('stops reading when aborted, keeps no part of it, and reads all on the next attempt', async () => {
      const { begun, readAll } = await planned();
      const controller = new AbortController();
      const advance = ({ rows = 0 } = {}) => rows > 0 && controller.abort(new Error('Stopped by the test.'));
      await expect(readAll({ signal: controller.signal, advance })).rejects.toThrow(/Stopped by the test|abort/i);
      expect((await begun.folder.list()).filter(({ path }) => !path.startsWith('_'))).toEqual([]);
      expect(contractRows(await (await finishExport(connections, begun)).rows())).toEqual(CONTRACT_ROWS);
    });
  });
}
