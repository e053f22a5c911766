import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runDirectly } from '../../../activities/context/direct-task';
import { exportChunk } from '../../../activities/export/export-chunk';
import { finalizeExport, finalizeTable } from '../../../activities/export/finalize-export';
import { startExport } from '../../../activities/export/open-export';
import { planExport } from '../../../activities/export/plan-export';
import { openSnapshot } from '../../../activities/export/snapshots';
import { identifySource } from '../../../activities/export/source-identity';
import { withDuckDb } from '../../../connectors/duckdb/session';
import { toTextSql } from '../../../connectors/duckdb/staged-sql';
import { partColumns, readPartSql } from '../../../connectors/staging/parts';
import { readRowFiles } from '../../../connectors/staging/row-file';
import { NamedConnections } from '../../../model/connections/named-connections';
import { jobRef, tableSpec } from '../../../model/job/job';
import { parseJob } from '../../../model/job/parse';
import { nameTables } from '../../../model/job/table-names';
import { isWildcard, quoteName } from '../../../model/text/names';
import { WorkerConnections } from '../../../workers/connections';
import { uniqueName } from '../stack';

/** Connections with a staging folder named `lake` beside the given ones. They are closed after the file's tests. */
export function testConnections(written: () => Record<string, unknown>) {
  const folder = mkdtempSync(join(tmpdir(), 'cassferry-test-'));
  const configs = new NamedConnections({ lake: 'file:./staging', ...written() }, { environment: process.env, folder });
  const connections = new WorkerConnections(configs);
  afterAll(async () => {
    await connections.close();
    rmSync(folder, { recursive: true, force: true });
  });
  return Object.assign(connections, { folder });
}

/** Opens an export without Temporal, for tests that take its steps one by one. */
export async function beginExport(connections, document) {
  const job = parseJob({ name: uniqueName('job'), source: 'source', staging: 'lake', ...document });
  const source = await connections.source(job);
  const listed = new Map();
  for (const [entry, { from }] of job.tables.entries()) {
    if (source.list && from && isWildcard(from)) listed.set(entry, await source.list(from));
  }
  const tables = nameTables(job, listed);
  const start = { job, tables, engine: source.engine, migrates: false, source: await identifySource(connections, job) };
  const { folder } = await startExport(await connections.staging(job), `e${Date.now()}`, start);
  return {
    job,
    folder,
    ref: { job: jobRef(job), exportId: folder.exportId },
    specs: tables.map((table) => tableSpec(job, table)),
  };
}

/** Takes every step that the export still lacks. */
export async function finishExport(connections, begun, { partTextBytes = undefined as number | undefined } = {}) {
  const { ref, specs, folder } = begun;
  const { epoch } = await runDirectly((task) => openSnapshot(connections, ref, task));
  const chunkCounts = {};
  for (const table of [...specs.filter((spec) => !spec.transform), ...specs.filter((spec) => spec.transform)]) {
    const step = { ...ref, table, epoch };
    const { chunks } = await runDirectly((task) => planExport(connections, step, task));
    chunkCounts[table.name] = chunks;
    for (let chunk = 0; chunk < chunks; chunk++) {
      await runDirectly((task) => exportChunk(connections, { ...step, chunk }, task, partTextBytes));
    }
    await runDirectly((task) => finalizeTable(connections, step, task));
  }
  await runDirectly((task) => finalizeExport(connections, { ...ref, epoch }, task));
  const manifest = await folder.manifest();
  const tableOf = (name) => manifest.tables.find((table) => name === undefined || table.name === name);
  return {
    ...begun,
    manifest,
    chunkCounts,
    table: tableOf,
    /** The staged rows as objects of staging text, side columns included. */
    rows: (name?) => stagedRows(folder, tableOf(name)),
    rejects: (name?) => runDirectly((task) => readRowFiles(folder, tableOf(name).rejects, 100_000, task)),
  };
}

export async function exportJob(connections, document, options?) {
  return finishExport(connections, await beginExport(connections, document), options);
}

function stagedRows(folder, table) {
  const texts = partColumns(table).map(
    ({ name, type }) => `${toTextSql(`staged.${quoteName(name)}`, type)} AS ${quoteName(name)}`,
  );
  return runDirectly((task) =>
    withDuckDb(task, async (session) => {
      const parts = [];
      for (const part of table.parts) {
        const sql = `SELECT ${texts.join(', ')} FROM (${readPartSql(table, await folder.download(part, task), part.bytes)}) staged`;
        parts.push(await (await session.run(sql)).getRowObjectsJson());
      }
      return parts.flat();
    }),
  );
}
