import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isRunning, startDetached, stopProcess } from '../../../connectors/host/processes';
import { waitUntilReady } from '../../../connectors/host/readiness';
import { messageOf, RefusedError } from '../../../model/errors/errors';
import { type Report, reportAs, secondsSince, withProgress } from '../setup/progress';
import { choosePorts } from './port-choice';
import { certificatesFolder } from './services/certificates';
import { installReaders } from './services/readers';
import type { Service, ServiceContext, Variables } from './services/service';
import { loadState, type ServiceRecord, type StackState, saveState, stateFile } from './state';

/** The services as processes of this machine. Whoever calls `up` or `down` holds the stack's lock. */
export class NativeStack {
  private readonly state: StackState;
  private readonly starts = new Map<Service, Promise<ServiceRecord>>();
  private readonly reservedPorts = new Set<number>();

  constructor(
    private readonly stack: string,
    private readonly report: Report,
  ) {
    this.state = loadState(stack);
  }

  /** Starts, side by side, whatever is not running. One failure does not stop the others. */
  async up(services: Service[], withReaders: boolean): Promise<void> {
    const failures = new Set<string>();
    const tasks: Promise<unknown>[] = services.map((service) => this.ensure(service));
    if (withReaders) tasks.push(this.addReaders());
    await Promise.all(tasks.map((task) => task.catch((error: unknown) => failures.add(messageOf(error)))));
    if (failures.size > 0) throw new RefusedError([...failures].join('\n'));
  }

  async down(services: Service[]): Promise<void> {
    for (const service of services) {
      const record = this.state.services[service.name];
      if (record && isRunning(record.process)) {
        await stopProcess(record.process, service.stopSignal ?? 'SIGKILL');
        reportAs(service.name, this.report)('stopped');
      }
      rmSync(this.folderOf(service), { recursive: true, force: true, maxRetries: 5 });
    }
    rmSync(certificatesFolder(this.stack), { recursive: true, force: true });
    rmSync(stateFile(this.stack), { force: true });
  }

  /** The variables of those services that are running and ready. */
  variables(services: Service[]): Variables {
    const variables: Variables = {};
    for (const service of services) {
      const record = this.state.services[service.name];
      if (!record?.ready || !isRunning(record.process)) continue;
      const context = { stack: this.stack, folder: this.folderOf(service), ports: record.ports };
      Object.assign(variables, service.variables(context));
    }
    return Object.keys(variables).length > 0 ? { ...variables, ...this.state.readers } : variables;
  }

  isStarted(): boolean {
    return Object.values(this.state.services).some((record) => isRunning(record.process));
  }

  /** Names the services that were started and are not usable now. */
  failed(): string[] {
    return Object.entries(this.state.services)
      .filter(([, record]) => !record.ready || !isRunning(record.process))
      .map(([name]) => name);
  }

  private folderOf(service: Service): string {
    return join(this.stack, `${service.name}.service`);
  }

  private async addReaders(): Promise<void> {
    this.state.readers = await installReaders(reportAs('readers', this.report));
    saveState(this.stack, this.state);
  }

  private ensure(service: Service): Promise<ServiceRecord> {
    const start = this.starts.get(service) ?? this.makeReady(service);
    this.starts.set(service, start);
    return start;
  }

  private async makeReady(service: Service): Promise<ServiceRecord> {
    const began = Date.now();
    const report = reportAs(service.name, this.report);
    const last = this.state.services[service.name];
    if (last && service.uses && isRunning(last.process) && last.usedPort !== (await this.usedPort(service))) {
      await stopProcess(last.process, service.stopSignal ?? 'SIGKILL');
    }
    const running = isRunning(last?.process) ? last : undefined;
    if (running?.ready) return running;
    if (last && !running) report('has stopped since the last time');
    await service.install?.(report);

    const context: ServiceContext = {
      stack: this.stack,
      folder: this.folderOf(service),
      ports: running?.ports ?? (await choosePorts(last?.ports ?? service.usualPorts, this.reservedPorts, report)),
      report,
      portOf: async (other) => (await this.ensure(other)).ports.main,
    };
    const logFile = join(context.folder, 'log');
    const record = running ?? (await this.launch(service, context, logFile));
    const check = async (): Promise<void> => service.check?.(context);
    await withProgress(report, 'starting', () =>
      waitUntilReady({ name: service.name, process: record.process, logFile, port: record.ports.main, check }),
    );
    record.ready = true;
    saveState(this.stack, this.state);
    report(`ready on port ${record.ports.main} (${secondsSince(began)} s)`);
    return record;
  }

  private async launch(service: Service, context: ServiceContext, logFile: string): Promise<ServiceRecord> {
    mkdirSync(context.folder, { recursive: true });
    const launch = await service.prepare(context);
    const usedPort = await this.usedPort(service);
    const process = await startDetached(launch, context.folder, logFile);
    const record = { ports: context.ports, process, usedPort, ready: false };
    // Recorded before it is ready, so that `down` finds it even if this command is interrupted.
    this.state.services[service.name] = record;
    saveState(this.stack, this.state);
    return record;
  }

  private async usedPort(service: Service): Promise<number | undefined> {
    return service.uses && (await this.ensure(service.uses)).ports.main;
  }
}
