import type { Client } from '@temporalio/client';
import { temporal } from '@temporalio/proto';

export const { History } = temporal.api.history.v1;

type Json = ReturnType<typeof JSON.parse>;

/** The history of each run of a workflow as JSON, from its latest start to its end, across continue-as-new. */
export async function historiesOf(client: Client, workflowId: string): Promise<Json[]> {
  const runs = [];
  let runId: string | undefined;
  do {
    const history = await client.workflow.getHandle(workflowId, runId).fetchHistory();
    runs.unshift(History.toObject(History.fromObject(history), { longs: String, bytes: String }));
    runId = history.events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId;
  } while (runId);
  return runs;
}

/** A history with `change` applied to all its text, also to the payloads, which JSON holds as base64. */
export function withText(history: Json, change: (text: string) => string): Json {
  return JSON.parse(JSON.stringify(history), (key, value) => {
    if (typeof value !== 'string') return value;
    return key === 'data'
      ? Buffer.from(change(Buffer.from(value, 'base64').toString())).toString('base64')
      : change(value);
  });
}

export function textOf(history: Json): string {
  const texts: string[] = [];
  withText(history, (text) => {
    texts.push(text);
    return text;
  });
  return texts.join('\n');
}
