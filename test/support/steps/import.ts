import { runDirectly } from '../../../activities/context/direct-task';
import { rejectsOf } from '../../../activities/records/rejects';
import { readRowFiles } from '../../../connectors/staging/row-file';
import { addCounts, noRows } from '../../../model/results/results';
import { findStep } from '../../../workers/steps';
import { exportJob } from './export';

export const step = (connections, name, input, overrides = {}) =>
  runDirectly((task) => findStep(name)(connections, input, task), overrides);

/** Takes an import's steps up to the first part, for tests that load parts one by one. */
export async function beginImport(connections, { ref }, table, { allowStale = false, reload = false } = {}) {
  const { generation } = await step(connections, 'openImport', ref);
  const summary = await step(connections, 'planImport', { ...ref, table, generation, allowStale });
  const planned = { ...ref, table, generation, planId: summary.planId, allowStale, reload };
  if (summary.keyRanges > 0) {
    for (let part = 0; part < summary.parts; part++) await step(connections, 'sortKeys', { ...planned, part });
    for (let range = 0; range < summary.keyRanges; range++)
      await step(connections, 'compareKeys', { ...planned, range });
    await step(connections, 'judgeKeys', planned);
  }
  return { ...summary, input: { ...planned, ...(await step(connections, 'createTarget', planned)) } };
}

/** Imports what `exportJob` made, without Temporal. `counts` is that of the last table, and `tables` has them all. */
export async function importJob(connections, exported, options = {}) {
  const tables = {};
  let last: { counts; losses; generation } | undefined;
  for (const table of exported.specs.filter((spec) => spec.to)) {
    const { input, parts, losses } = await beginImport(connections, exported, table, options);
    const counts = noRows();
    for (let part = 0; part < parts; part++)
      addCounts(counts, await step(connections, 'importPart', { ...input, part }));
    tables[table.name] = counts;
    last = { counts, losses, generation: input.generation };
  }
  await step(connections, 'sealImport', {
    ...exported.ref,
    generation: last.generation,
    result: { job: exported.job.name, status: 'completed', tables: [] },
  });
  return { ...exported, ...last, tables, rejects: (name?) => storedRows(exported, 'rejects', name) };
}

/** The `rejects` or `collisions` of a table, from the export and its latest import. */
export async function storedRows({ folder }, kind, name?) {
  const found = (await rejectsOf(folder)).find(({ table }) => name === undefined || table === name);
  return runDirectly((task) => readRowFiles(folder, found[kind], 100_000, task));
}

/** Exports and imports. The connections must be named `source` and `target`, unless the document says otherwise. */
export async function migrateJob(connections, document, options = {}) {
  return importJob(connections, await exportJob(connections, { target: 'target', ...document }, options), options);
}
