export const PHASES = ['old-only', 'dual-write', 'read-new', 'new-only', 'retired'] as const;
export type Phase = (typeof PHASES)[number];

export function isPhase(text: unknown): text is Phase {
  return PHASES.includes(text as Phase);
}

export function hasReached(phase: Phase, goal: Phase): boolean {
  return PHASES.indexOf(phase) >= PHASES.indexOf(goal);
}

export function nextPhase(phase: Phase): Phase | undefined {
  return PHASES[PHASES.indexOf(phase) + 1];
}

/** Where a rollback leads. There is none from `new-only` on, since the old table has missed writes. */
export function rollbackPhase(phase: Phase): Phase | undefined {
  return writesOld(phase) ? PHASES[PHASES.indexOf(phase) - 1] : undefined;
}

export function writesOld(phase: Phase): boolean {
  return !hasReached(phase, 'new-only');
}

export function writesNew(phase: Phase): boolean {
  return hasReached(phase, 'dual-write');
}

export function readsNew(phase: Phase): boolean {
  return hasReached(phase, 'read-new');
}
