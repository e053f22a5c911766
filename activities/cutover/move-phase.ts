import { RefusedError } from '../../model/errors/errors';
import { type CutoverSteps, MAX_CHECK_AGE_MS } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';
import { withControl } from './context';

export async function movePhase(
  connections: Connections,
  { job, step, back, seenAt }: Parameters<CutoverSteps['movePhase']>[0],
): Promise<void> {
  await withControl(connections, job, async (control) => {
    if (back) return control.rollback(step);
    const record = await control.record();
    if (record.step === step && seenAt !== undefined && record.readAt - seenAt > MAX_CHECK_AGE_MS)
      throw new RefusedError(`The last check of the cutover ${job.name} is too old, so it is repeated.`);
    return control.advance(step);
  });
}
