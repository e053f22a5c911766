import { setMaxListeners } from 'node:events';
import { CancelledFailure, Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import { type TaskSubject, THROTTLED_STEPS, taskKey } from '../../model/workflow/task-counts';
import type { Step } from '../context/abort-guard';
import type { Connections } from '../context/connections';
import { failureOf, Interruption } from './failures';
import { JobControl } from './job-control';
import { StepMetrics } from './metrics';
import { TemporalTask } from './temporal-task';
import { TIMING, type Timing } from './timing';

export type StepTable = Readonly<Record<string, Step>>;
type Activity = (input: unknown) => Promise<unknown>;

/** The worker that runs the steps. */
export interface StepHost {
  readonly connections: Connections;
  readonly client: Client;
  readonly identity: string;
  /** Aborts when the worker shuts down. */
  readonly shutdownSignal: AbortSignal;
  readonly timing?: Partial<Timing> | undefined;
}

/** A job's first step. A wrong host should be reported promptly, so only a quick failure gets a second attempt. */
const FIRST_STEP = /^prepare/;
const QUICK_MS = 2000;
const CACHED_RUNS = 100;

/** Makes each step a Temporal activity of the same name. The SDK's `default` serves them all, so they can load lazily. */
export function asActivities(
  findStep: (name: string) => Step | undefined,
  host: StepHost,
): { readonly default: Activity } {
  const timing = { ...TIMING, ...host.timing };
  const controls = new Map<string, JobControl>();
  const { shutdownSignal } = host;
  setMaxListeners(0, shutdownSignal);

  // By run, so that a new run of a job never uses the previous run's pause or rate limit.
  const controlOf = ({ workflowId = '', runId = '' } = {}): JobControl => {
    const control = controls.get(runId) ?? new JobControl({ ...host, ...timing }, workflowId);
    controls.delete(runId);
    controls.set(runId, control);
    for (const oldest of [...controls.keys()].slice(0, -CACHED_RUNS)) controls.delete(oldest);
    return control;
  };

  const attempt = async (input: unknown): Promise<unknown> => {
    const context = Context.current();
    const name = context.info.activityType;
    const step = findStep(name);
    if (!step) throw new Error(`This worker has no step ${name}. Upgrade it to the release that started the job.`);
    const metrics = new StepMetrics(context.metricMeter);
    const control = controlOf(context.info.workflowExecution);
    const subject = (input ?? {}) as TaskSubject;
    const [key, direction] = [taskKey(name, subject), THROTTLED_STEPS[name]];
    const task = new TemporalTask({ key, context, control, metrics, timing, direction, shutdownSignal });
    const { table, chunk, part } = subject;
    try {
      const output = await task.run((running) => step(host.connections, input as never, running));
      metrics.succeeded((output as { rejected?: number } | undefined)?.rejected ?? 0);
      context.log.info('Step finished', { table: table?.name, chunk, part, ms: Math.round(metrics.elapsedMs) });
      return output;
    } catch (error) {
      if (error instanceof CancelledFailure) {
        if (context.cancellationDetails?.paused) {
          task.recordEnd(false);
          await control.countsSignal.sendNow();
        }
        throw new CancelledFailure(error.message, [task.counts]);
      }
      const isFailure = !(error instanceof Interruption);
      const failure = failureOf(error, {
        failures: task.recordEnd(isFailure),
        attempts: FIRST_STEP.test(name) ? (metrics.elapsedMs < QUICK_MS ? 2 : 1) : undefined,
        table: table?.name,
        counts: task.counts,
        retryMs: timing.retryMs,
        scrub: (text) => host.connections.scrub(text),
      });
      if (isFailure && !failure.nonRetryable) metrics.retried(failure.type ?? '');
      throw failure;
    }
  };
  return { default: attempt };
}
