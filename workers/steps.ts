import { analysisSteps } from '../activities/analyze/steps';
import { cutoverSteps } from '../activities/cutover/steps';
import { migrationSteps } from '../activities/migration-steps';
import type { StepTable } from '../activities/temporal/activities';
import { verifySteps } from '../activities/verify/steps';

/** Every step that a worker offers. `Steps` in workflows/run/steps.ts gives workflows their types. */
export const steps: StepTable = { ...migrationSteps, ...verifySteps, ...analysisSteps, ...cutoverSteps };
