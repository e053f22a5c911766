import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { stackFolder } from '../../setup/locations';
import { loadState } from '../../stack/state';
import { type Command, launch } from './launch';
import { allProcesses, cpuOf, factsOf, memoryOf, type ProcessFacts, treeOf } from './proc';

const SAMPLE_MS = 250;
/** Looking through all processes for new children costs CPU time that the contender should have. */
const SAMPLES_IN_A_SEARCH = 8;
const SERVICES = ['cassandra', 'postgres', 's3', 'temporal'];

export interface Figures {
  readonly seconds: number;
  readonly clientCpu: number;
  /** CPU seconds of each of the stack's services. */
  readonly serverCpu: Readonly<Record<string, number>>;
  readonly peakBytes: number;
  readonly peakScratchBytes: number;
  readonly scratchBytesLeft: number;
}

export interface Timed {
  readonly figures: Figures;
  readonly output: string;
}

/** Times a command from its start to its exit. No other child of this process may end meanwhile. */
export async function timed(command: Command): Promise<Timed> {
  const reaped = (): number => factsOf(process.pid)?.childrenCpu ?? 0;
  const before = { servers: serverCpu(), reaped: reaped() };
  const peak = { cpu: 0, bytes: 0, scratch: 0 };
  const began = performance.now();
  const { pid, ended } = launch(command);
  let tree: ProcessFacts[] = [];
  let samples = 0;
  const sampler = setInterval(() => {
    tree = samples++ % SAMPLES_IN_A_SEARCH === 0 ? treeOf(pid) : tree.flatMap((known) => factsOf(known.pid) ?? []);
    peak.cpu = Math.max(peak.cpu, cpuOf(tree));
    peak.bytes = Math.max(peak.bytes, memoryOf(tree));
    peak.scratch = Math.max(peak.scratch, diskBytes(command.scratch));
  }, SAMPLE_MS);
  const output = await ended.finally(() => clearInterval(sampler));
  const seconds = (performance.now() - began) / 1000;
  const used = Object.entries(serverCpu()).map(([name, cpu]) => [name, cpu - (before.servers[name] ?? 0)]);
  const figures = {
    seconds,
    // The kernel's account is exact, but leaves out children that the command never waited for.
    clientCpu: Math.max(reaped() - before.reaped, peak.cpu),
    serverCpu: Object.fromEntries(used),
    peakBytes: peak.bytes,
    peakScratchBytes: peak.scratch,
    scratchBytesLeft: diskBytes(command.scratch),
  };
  return { figures, output };
}

function serverCpu(): Record<string, number> {
  const [{ services }, all] = [loadState(stackFolder()), allProcesses()];
  return Object.fromEntries(SERVICES.map((name) => [name, cpuOf(treeOf(services[name]?.process.pid ?? -1, all))]));
}

/** In blocks, since a scratch file may be sparse. Files come and go while they are counted. */
function diskBytes(path: string | undefined): number {
  if (path === undefined) return 0;
  try {
    const stats = lstatSync(path);
    if (!stats.isDirectory()) return stats.blocks * 512;
    return readdirSync(path).reduce((sum, name) => sum + diskBytes(join(path, name)), 0);
  } catch {
    return 0;
  }
}
