import { createHash } from 'node:crypto';

/** It decides the rows, the order of the faults, their timing and the nodes that die. The machine decides the rest. */
export const SEED = process.env.CHAOS_SEED || '1';

/** A number from 0 up to 1, the same for the same seed and label. */
export function seededRandom(label: string): number {
  return createHash('sha256').update(`${SEED} ${label}`).digest().readUInt32BE() / 2 ** 32;
}

export function shuffled<T extends string>(items: readonly T[], label: string): T[] {
  return [...items].sort((a, b) => seededRandom(`${label} ${a}`) - seededRandom(`${label} ${b}`));
}

export function namesOf<T extends string>(faults: Readonly<Record<T, unknown>>): T[] {
  return Object.keys(faults) as T[];
}

/** Past jest's console, which holds lines back until a file has ended. */
export function logProgress(line: string): void {
  process.stderr.write(`${new Date().toISOString().slice(11, 19)} CHAOS_SEED=${SEED} ${line}\n`);
}
