import type { StepTable } from '../activities/temporal/activities';

/** Every step that a worker offers. */
export const steps: StepTable = {};
