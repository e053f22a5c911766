import { join } from 'node:path';
import { withLock } from '../../../connectors/host/lock';
import { RefusedError } from '../../../model/errors/errors';
import { stackFolder } from '../setup/locations';
import { type Report, reportToStderr } from '../setup/progress';
import { ContainerStack, dockerAnswers } from './containers';
import { NativeStack } from './native';
import { ALL_SERVICES, type Selection, selectServices } from './service-list';
import type { Variables } from './services/service';

export interface StackOptions extends Selection {
  /** False runs the services as processes even where a Docker engine answers. */
  docker?: boolean;
  /** Receives the lines of progress, which by default go to standard error. */
  report?: Report;
}

/** Starts whatever is not running, and gives the variables that `stack env` prints. The services stay up. */
export function stackUp(options: StackOptions = {}): Promise<Variables> {
  const { report = reportToStderr, forTests = false, docker = true, oracle = true } = options;
  return withStack(report, async (native, containers) => {
    if (docker && !forTests && !native.isStarted() && (await dockerAnswers())) {
      await containers.up(oracle);
      return containers.variables();
    }
    const services = selectServices(options);
    await native.up(services, forTests);
    return native.variables(services);
  });
}

/** Stops what `stackUp` started and removes its data. Downloads are kept. */
export function stackDown(report: Report = reportToStderr): Promise<void> {
  return withStack(report, async (native, containers) => {
    await native.down(ALL_SERVICES);
    await containers.down();
  });
}

/** Where tests have started processes beside the containers, it is the processes that count, as in `stackUp`. */
export async function stackEnv(report: Report = reportToStderr): Promise<Variables> {
  const native = new NativeStack(stackFolder(), report);
  const containers = new ContainerStack(stackFolder(), report);
  const variables = native.isStarted() ? native.variables(ALL_SERVICES) : await containers.variables();
  if (Object.keys(variables).length === 0) throw new RefusedError('The stack is not up. Run: npm run stack up');
  for (const name of native.isStarted() ? native.failed() : []) report(`${name} is not running. Run: npm run stack up`);
  return variables;
}

function withStack<T>(
  report: Report,
  work: (native: NativeStack, containers: ContainerStack) => Promise<T>,
): Promise<T> {
  const stack = stackFolder();
  const onWait = (): void => report('Waiting for another command that is starting or stopping the stack');
  const start = (): Promise<T> => work(new NativeStack(stack, report), new ContainerStack(stack, report));
  return withLock(join(stack, 'stack.lock'), start, onWait);
}
