import { Context } from '@temporalio/activity';
import type { UpdateRef } from '../../model/cutover/history';

const IDENTITY_LENGTH = 100;

/** The identity of the client that sent an update to this activity's workflow. Only the event history tells it. */
export async function senderOfUpdate({ runId, updateId }: UpdateRef): Promise<string | undefined> {
  const { client, info } = Context.current();
  const { events } = await client.workflow.getHandle(info.workflowExecution?.workflowId ?? '', runId).fetchHistory();
  const meta = events
    ?.map((event) => event.workflowExecutionUpdateAcceptedEventAttributes?.acceptedRequest?.meta)
    .find((candidate) => candidate?.updateId === updateId);
  return meta?.identity?.slice(0, IDENTITY_LENGTH) || undefined;
}
