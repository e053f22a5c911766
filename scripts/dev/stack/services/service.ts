import type { Launch } from '../../../../connectors/host/processes';
import type { Report } from '../../setup/progress';

export type Variables = Record<string, string>;

/** Clients connect to `main`. */
export type Ports<Other extends string = never> = Record<'main' | Other, number>;

export interface ServiceContext<P extends Ports = Ports> {
  /** The folder of the whole stack. */
  stack: string;
  /** The service's own folder, for its settings, data and log. */
  folder: string;
  ports: P;
  report: Report;
  /** Waits until another service is ready, and gives its main port. */
  portOf(other: Service): Promise<number>;
}

export interface Service<P extends Ports = Ports> {
  name: string;
  usualPorts: P;
  /** The service whose port this one is started with. */
  uses?: Service;
  /** `down` throws the data away, so this is SIGKILL unless the service has something to tidy. */
  stopSignal?: NodeJS.Signals;
  /** Runs before ports are chosen, for a system package that may start a server of its own. */
  install?(report: Report): Promise<unknown>;
  /** Fetches what is missing, writes the settings, and says how to start the service. */
  prepare(context: ServiceContext<P>): Promise<Launch>;
  /** Throws until clients can use the service. It also creates what they expect there, and may run many times. */
  check?(context: ServiceContext<P>): Promise<void>;
  variables(context: Pick<ServiceContext<P>, 'stack' | 'folder' | 'ports'>): Variables;
}
