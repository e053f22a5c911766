import { AsyncLocalStorage } from 'node:async_hooks';
import { DuckDBConnection, DuckDBResult } from '@duckdb/node-api';
import { Client as CassandraClient } from 'cassandra-driver';
import { Client as PostgresClient } from 'pg';
import type { StepTable } from '../../../activities/temporal/activities';
import { WireSession } from '../../../connectors/cassandra/wire/session';
import { FolderStore } from '../../../connectors/staging/folder-store';
import { findStep } from '../../../workers/steps';

/** Every way by which a step reaches staging, a database or DuckDB. */
const CALLS = [
  [FolderStore, ['list', 'listFolders', 'stat', 'stream', 'write', 'create', 'upload', 'remove']],
  [WireSession, ['send']],
  [CassandraClient, ['execute', 'batch']],
  [PostgresClient, ['query']],
  [DuckDBConnection, ['run', 'stream']],
  [DuckDBResult, ['fetchChunk']],
] as const;

const beforeCall = new AsyncLocalStorage<() => void>();
for (const [{ prototype }, methods] of CALLS) {
  for (const method of methods) {
    const original = prototype[method];
    prototype[method] = function (...given) {
      beforeCall.getStore()?.();
      return original.apply(this, given);
    };
  }
}

/** The worker's real steps, whose attempts are aborted at chosen I/O calls and then tried again. */
export class AbortingSteps {
  /** The call at which each step's first attempt is aborted, from 1. 0 aborts none, and `each` every one in turn. */
  at: number | 'each' = 0;
  /** How many attempts of each step were aborted. */
  readonly aborted = new Map<string, number>();
  /** Whether a step has made as many calls as `at` says. */
  wasReached = false;

  readonly steps: StepTable = new Proxy(
    {},
    { get: (_, name: string) => (connections, input, task) => this.#take(name, connections, input, task) },
  );

  async #take(name: string, connections, input, task) {
    let checkpoint = task.checkpoint;
    for (let attempt = 1; ; attempt++) {
      const abort = new AbortController();
      const at = this.at === 'each' ? attempt : attempt === 1 && this.at;
      const own = {
        signal: AbortSignal.any([task.signal, abort.signal]),
        checkpoint,
        isRetry: attempt > 1 || task.isRetry,
        advance(progress) {
          checkpoint = progress?.checkpoint ?? checkpoint;
          task.advance();
        },
      };
      const seen = new Proxy(own, {
        get: (_, key) => (key in own ? own[key] : (task[key]?.bind?.(task) ?? task[key])),
      });
      let calls = 0;
      const count = () => ++calls === at && abort.abort(new Error('The attempt has timed out.'));
      try {
        // Temporal takes the result of an aborted attempt too, so it is not held back here.
        return await beforeCall.run(count, () => findStep(name)(connections, input, seen));
      } catch (error) {
        if (!abort.signal.aborted || task.signal.aborted) throw error;
      } finally {
        this.wasReached ||= abort.signal.aborted;
        if (abort.signal.aborted) this.aborted.set(name, (this.aborted.get(name) ?? 0) + 1);
        // What the step has left running, such as a snapshot's holder, is no longer the attempt's.
        calls = Number.NaN;
      }
    }
  }
}
