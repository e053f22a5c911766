import { type Step, withAbortGuard } from '../activities/context/abort-guard';
import { migrationSteps } from '../activities/migration-steps';
import type { StepTable } from '../activities/temporal/activities';

/** Every step that a worker offers. `Steps` in workflows/run/steps.ts gives workflows their types. */
const STEP_TABLES: readonly (() => StepTable)[] = [
  () => migrationSteps,
  () => (require('../activities/verify/steps') as typeof import('../activities/verify/steps')).verifySteps,
  () => (require('../activities/analyze/steps') as typeof import('../activities/analyze/steps')).analysisSteps,
  () => (require('../activities/cutover/steps') as typeof import('../activities/cutover/steps')).cutoverSteps,
];

/** A table is loaded only when none before it has the step, which keeps a command's start short. */
export function findStep(name: string): Step | undefined {
  for (const load of STEP_TABLES) {
    const steps = load();
    if (Object.hasOwn(steps, name)) return withAbortGuard(steps[name] as Step);
  }
  return undefined;
}
