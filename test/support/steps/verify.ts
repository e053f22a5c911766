import { runDirectly } from '../../../activities/context/direct-task';
import { compareDigests } from '../../../activities/verify/digest/compare-digests';
import { latestVerification } from '../../../activities/verify/plan/records';
import { verifySteps } from '../../../activities/verify/steps';
import { readRowFiles } from '../../../connectors/staging/row-file';

let checks = 0;

/**
 * Verifies the first table of what `migrateJob` made, without Temporal. `groupBytes` makes groups small, and `before`
 * has what to do before a step, by its name.
 */
export async function verifyJob(
  connections,
  migrated,
  { groupBytes = undefined, spec = {}, before = {}, ...options } = {},
) {
  const { ref, specs, folder } = migrated;
  const input = { ...ref, table: { ...specs[0], ...spec }, checkId: `${Date.now()}-${checks++}` };
  const waiting = new Map(Object.entries<() => unknown>(before));
  const take = async (name, more = {}) => {
    await waiting.get(name)?.();
    waiting.delete(name);
    return runDirectly((task) => verifySteps[name](connections, { ...input, ...more }, task));
  };
  const { parts, ranges } = await take('planVerify', { options });
  for (let part = 0; part < parts; part++) await take('digestPart', { part });
  for (let range = 0; range < ranges; range++) await take('digestRange', { range });
  const { groups } = await runDirectly((task) => compareDigests(connections, input, task, groupBytes));
  for (let part = 0; part < parts && groups > 0; part++) await take('gatherPart', { part });
  const unplaced = [];
  for (let group = 0; group < groups; group++)
    if ((await take('openGroup', { group })).unplaced > 0) unplaced.push(group);
  for (let range = 0; range < ranges && unplaced.length > 0; range++) await take('searchSource', { range });
  for (const group of unplaced) await take('settleUnplaced', { group });
  const verdict = await take('sealVerify');
  const differences = async () => {
    const [{ differences: files }] = await latestVerification(folder);
    const rows = await runDirectly((task) => readRowFiles(folder, files, 1_000_000, task));
    return rows.sort((a, b) => `${a.kind} ${a.key} ${a.column}`.localeCompare(`${b.kind} ${b.key} ${b.column}`));
  };
  return { ...verdict, groups, searched: unplaced.length > 0, differences };
}

export const CLEAN = { missing: 0, extra: 0, different: 0 };
