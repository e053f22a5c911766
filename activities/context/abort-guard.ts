import type { Store } from '../../connectors/staging/store';
import type { Task } from '../../model/task/task';
import type { Connections } from './connections';

export type Step = (connections: Connections, input: never, task: Task) => Promise<unknown>;

/**
 * An abort can cut short whatever a step was reading, and not every driver says so. From that moment the attempt
 * stores nothing in staging and returns nothing, so that its retry finds only what was complete.
 */
export function withAbortGuard(step: Step): Step {
  return async (connections, input, task) => {
    const staging: Connections['staging'] = async (job) => unlessAborted(await connections.staging(job), task);
    const output = await step(overriding(connections, { staging }), input, task);
    task.signal.throwIfAborted();
    return output;
  };
}

/** It may still remove files, to clear up after itself. */
function unlessAborted(store: Store, task: Task): Store {
  const checked =
    <Arguments extends unknown[]>(write: (...given: Arguments) => Promise<void>) =>
    async (...given: Arguments): Promise<void> => {
      task.signal.throwIfAborted();
      await write.apply(store, given);
    };
  return overriding(store, {
    write: checked(store.write),
    create: checked(store.create),
    upload: checked(store.upload),
  });
}

function overriding<T extends object>(original: T, methods: Partial<T>): T {
  return new Proxy(original, {
    get(_, key): unknown {
      const member: unknown = Reflect.get(Object.hasOwn(methods, key) ? methods : original, key);
      return typeof member === 'function' ? member.bind(original) : member;
    },
  });
}
