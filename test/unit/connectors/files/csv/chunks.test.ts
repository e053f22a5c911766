import { gzipSync } from 'node:zlib';
import { runDirectly } from '../../../../../activities/context/direct-task';
import { committedSegments, exportChunk } from '../../../../../activities/export/export-chunk';
import { planExport } from '../../../../../activities/export/plan-export';
import { openSnapshot } from '../../../../../activities/export/snapshots';
import { csvFolder, numberedRows } from '../../../../support/files/csv';
import { beginExport, finishExport } from '../../../../support/steps/export';

const { connections, entry, stage, write } = csvFolder();
const PART_BYTES = 200_000;
const { rows, text } = numberedRows(21_000);
const lineOf = (id: number): number => 2 + id + Math.ceil(id / 7);

async function planned(table) {
  const begun = await beginExport(connections, { tables: [table] });
  const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
  const step = { ...begun.ref, table: begun.specs[0], epoch, chunk: 0 };
  await runDirectly((task) => planExport(connections, step, task));
  const read = (overrides = {}) => runDirectly((task) => exportChunk(connections, step, task, PART_BYTES), overrides);
  return { begun, read, segments: () => committedSegments(begun.folder, step.table.name, epoch, 0) };
}

describe('a large file', () => {
  it('is split at row ends, never within quotes', async () => {
    const staged = await stage(text, { split: { rows: 4200 } });
    expect(staged.chunks).toBe(5);
    expect(staged.rows).toEqual(rows);
    expect(staged.lines).toEqual(rows.map((_, id) => lineOf(id)));
  });

  it('gives the same rejects where a chunk ends at a bad line', async () => {
    const staged = await stage('id,v\n1,"open\n2,b\n\nid,v\n3,"c"\n4\n', { split: { rows: 1 } });
    expect([staged.chunks, staged.lines, staged.rejects.map(({ _line }) => _line)]).toEqual([4, [3, 6], ['2', '7']]);
  });

  const cut = text.indexOf('\n3000,') + 1;
  it.each([
    ['plain', text],
    ['gzip', gzipSync(text)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['the second of two files', { 'a.csv': text.slice(0, cut), 'b.csv': `id,v\n${text.slice(cut)}` }],
  ])('resumes after its last kept part: %s', async (_, content) => {
    const { begun, read, segments } = await planned(entry(content));
    let [paced, stopAfter] = [0, 15_000];
    const pace = async (count: number) => {
      paced += count;
      if (paced > stopAfter) throw new Error('Stopped by the test.');
    };
    await expect(read({ pace })).rejects.toThrow('Stopped by the test.');
    const keptRows = (await segments()).flatMap(({ parts }) => parts).reduce((sum, part) => sum + part.rows, 0);
    expect(keptRows).toBeGreaterThan(3000);

    paced = 0;
    stopAfter = Number.POSITIVE_INFINITY;
    await read({ pace });
    expect(paced).toBe(rows.length - keptRows);
    const staged = await (await finishExport(connections, begun)).rows();
    expect(staged.map(({ id, v }) => [id, v])).toEqual(rows);
    if (!content['b.csv']) expect(Number(staged.at(-1)._cassferry_line)).toBe(lineOf(rows.length - 1));
  });

  it('is refused once it has changed', async () => {
    const table = entry('id\n1\n');
    const { read } = await planned(table);
    write(`${table.from}/a.csv`, 'id\n1\n2\n');
    await expect(read()).rejects.toThrow(/a\.csv has changed since the export began.*--fresh/);
  });

  it('is refused where it changes while it is read', async () => {
    const table = entry(text, { split: { chunks: 2 } });
    const { read } = await planned(table);
    const pace = async (count: number) => void (count > 0 && write(`${table.from}/a.csv`, `${text}1,a\n`));
    await expect(read({ pace })).rejects.toThrow(/has changed/);
  });
});

it('gathers small files into one part', async () => {
  const files = Object.fromEntries(Array.from({ length: 30 }, (_, id) => [`${id}.csv`, `id\n${id}\n`]));
  const staged = await stage(files);
  expect([staged.chunks, staged.parts, staged.rows.length]).toEqual([1, 1, 30]);
});
