import type { NamedConnections } from '../model/connections/named-connections';
import { JobError } from '../model/errors/errors';
import { digestOf } from '../model/job/identity';
import { SHARED_TASK_QUEUE } from '../model/workflow/protocol';

/** The queue of a command's own worker. Only a job of the same name, with the same addresses, shares it. */
export function ownTaskQueue(jobName: string, configs: NamedConnections): string {
  const addresses = Object.fromEntries(configs.names.map((name) => [name, addressOf(configs, name)]));
  return `${SHARED_TASK_QUEUE}-${jobName}-${digestOf(addresses)}`;
}

/** A side that only imports may lack the source's password. The step that needs a connection reports what is wrong. */
function addressOf(configs: NamedConnections, name: string): string | null {
  try {
    return configs.get(name).address;
  } catch (error) {
    if (error instanceof JobError) return null;
    throw error;
  }
}
