import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { RefusedError } from '../../model/errors';
import { withLock } from '../../workers/embedded-temporal/host/lock';
import { ALL_SERVICES, type Selection, selectServices } from './catalogue';
import { stackFolder } from './locations';
import { NativeStack } from './native';
import { type Report, reportToStderr } from './progress';
import type { Variables } from './service';
import { stateFile } from './state';

export interface StackOptions extends Selection {
  /** Receives the lines of progress, which by default go to standard error. */
  report?: Report;
}

/** Starts whatever is not running, and gives the variables that `stack env` prints. The services stay up. */
export function stackUp(options: StackOptions = {}): Promise<Record<string, string>> {
  const { report = reportToStderr, forTests = false } = options;
  const services = selectServices(options);
  return withStack(report, async (stack) => {
    const native = new NativeStack(stack, report);
    await native.up(services, forTests);
    return native.variables(services);
  });
}

/** Stops what `stackUp` started and removes its data. Downloads are kept. */
export function stackDown(report: Report = reportToStderr): Promise<void> {
  return withStack(report, async (stack) => {
    await new NativeStack(stack, report).down(ALL_SERVICES);
    rmSync(stateFile(stack), { force: true });
  });
}

export function stackEnv(report: Report = reportToStderr): Variables {
  const native = new NativeStack(stackFolder(), report);
  const variables = native.variables(ALL_SERVICES);
  if (Object.keys(variables).length === 0) throw new RefusedError('The stack is not up. Run: npm run stack up');
  for (const name of native.failed()) report(`${name} is not running. Run: npm run stack up`);
  return variables;
}

function withStack<T>(report: Report, work: (stack: string) => Promise<T>): Promise<T> {
  const stack = stackFolder();
  const onWait = (): void => report('Waiting for another command that is starting or stopping the stack');
  return withLock(join(stack, 'stack.lock'), () => work(stack), onWait);
}
