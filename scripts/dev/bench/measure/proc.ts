/** What Linux says of processes. */
import { readdirSync, readFileSync } from 'node:fs';

const TICKS_IN_A_SECOND = 100;

export interface ProcessFacts {
  readonly pid: number;
  readonly parent: number;
  /** Seconds, as are those of the children that it has waited for. */
  readonly cpu: number;
  readonly childrenCpu: number;
}

export function factsOf(pid: number): ProcessFacts | undefined {
  const stat = readProc(pid, 'stat');
  if (!stat) return undefined;
  // The program's name, in brackets, may hold spaces.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const seconds = (index: number): number => (Number(fields[index]) + Number(fields[index + 1])) / TICKS_IN_A_SECOND;
  return { pid, parent: Number(fields[1]), cpu: seconds(11), childrenCpu: seconds(13) };
}

export function allProcesses(): ProcessFacts[] {
  return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && factsOf(Number(name))) || []);
}

export function treeOf(root: number, all: readonly ProcessFacts[] = allProcesses()): ProcessFacts[] {
  const tree = all.filter(({ pid }) => pid === root);
  for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));
  return tree;
}

export function cpuOf(tree: readonly ProcessFacts[]): number {
  return tree.reduce((sum, { cpu, childrenCpu }) => sum + cpu + childrenCpu, 0);
}

/** The tree's resident bytes now, or the most that one of its processes ever held, if that is more. */
export function memoryOf(tree: readonly ProcessFacts[]): number {
  const statuses = tree.map(({ pid }) => readProc(pid, 'status'));
  const bytes = (field: RegExp): number[] => statuses.map((status) => Number(field.exec(status)?.[1] ?? 0) * 1024);
  const now = bytes(/VmRSS:\s+(\d+)/).reduce((sum, size) => sum + size, 0);
  return Math.max(now, ...bytes(/VmHWM:\s+(\d+)/));
}

/** Empty once the process has gone. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}
