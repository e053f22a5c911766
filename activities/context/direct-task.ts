import type { Task } from '../../model/task/task';
import { Scratch } from './scratch';

/** Runs a step in this process, with no Temporal: no pause, no rate limit and no retry. */
export async function runDirectly<T>(step: (task: Task) => Promise<T>, overrides: Partial<Task> = {}): Promise<T> {
  const scratch = new Scratch();
  const signal = overrides.signal ?? new AbortController().signal;
  try {
    return await step({
      signal,
      checkpoint: undefined,
      isRetry: false,
      scratch: () => scratch.folder,
      advance: () => {},
      pace: async () => signal.throwIfAborted(),
      rate: () => undefined,
      waitFor: (work) => work,
      jobIsRunning: async () => true,
      isRunning: async () => undefined,
      ...overrides,
    });
  } finally {
    await scratch.remove();
  }
}
