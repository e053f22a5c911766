import type { Task } from '../../model/task/task';

/** Rejects on an abort without waiting for the work, since a server that does not respond may never end it. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

/** Waits for a session from a pool. If the task is aborted first, the session is released when it arrives. */
export async function waitForSession<Session>(
  task: Task | undefined,
  acquire: () => Promise<Session>,
  release: (session: Session) => void,
): Promise<Session> {
  if (!task) return acquire();
  task.signal.throwIfAborted();
  const acquiring = acquire();
  return task.waitFor(untilAborted(acquiring, task.signal)).catch((error: unknown) => {
    acquiring.then(release).catch(() => {});
    throw error;
  });
}
