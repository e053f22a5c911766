import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runDirectly } from '../../../activities/context/direct-task';
import { uniqueName } from '../stack';
import { beginExport, exportJob, testConnections } from '../steps/export';

type Content = string | Buffer;

/** A folder of source files, with ways to stage and to preview them. */
export function csvFolder(more: () => Record<string, unknown> = () => ({})) {
  const connections = testConnections(() => ({ source: 'file:./in', ...more() }));
  const write = (path: string, content: Content): string => {
    const file = join(connections.folder, 'in', path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
    return path;
  };
  /** The entry under `tables` for one file, or for several by their names. */
  const entry = (content: Content | Record<string, Content>, settings = {}) => {
    const from = uniqueName('table');
    const files = typeof content === 'string' || Buffer.isBuffer(content) ? { 'a.csv': content } : content;
    for (const [name, bytes] of Object.entries(files)) write(`${from}/${name}`, bytes);
    return { from, ...settings };
  };

  /** `rows` are arrays of staging text, and `types` those of a created table. */
  const stage = async (content, settings = {}, options?) => {
    const staged = await exportJob(connections, { tables: [entry(content, settings)] }, options);
    const { columns, warnings, parts } = staged.table();
    const objects = await staged.rows();
    return {
      names: columns.map(({ name }) => name),
      types: columns.map(({ cqlType }) => cqlType),
      rows: objects.map((row) => columns.map(({ name }) => row[name])),
      lines: objects.map((row) => Number(row._cassferry_line)),
      rejects: await staged.rejects(),
      warnings: warnings.join('\n'),
      parts: parts.length,
      chunks: Object.values(staged.chunkCounts)[0],
    };
  };

  const preview = async (content, settings = {}) => {
    const { job, specs } = await beginExport(connections, { tables: [entry(content, settings)] });
    const source = await connections.source(job);
    const request = { spec: specs[0], preview: true, targetColumns: async () => undefined };
    return runDirectly((task) => source.describe(request, task));
  };
  return { connections, write, entry, stage, preview };
}

/** The lines of a file, each with its line end. */
export const lines = (...texts: string[]): string => texts.map((text) => `${text}\n`).join('');

/** A header `id,v` and this many rows of some 30 bytes. Every seventh has a line break in quotes. */
export function numberedRows(count: number) {
  const rows = Array.from({ length: count }, (_, id) => [String(id), `größe ${id},${id % 7 ? ' ' : '\n'}${id},in all`]);
  return { rows, text: `id,v\n${rows.map(([id, v]) => `${id},"${v}"\n`).join('')}` };
}
