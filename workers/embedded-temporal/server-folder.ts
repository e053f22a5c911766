import { existsSync, mkdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withLock } from '../../connectors/host/lock';
import { ProcessList } from '../../connectors/host/process-list';
import type { ProcessId } from '../../connectors/host/processes';
import { readState, writeState } from '../../connectors/host/state-file';
import { messageOf, RefusedError } from '../../model/errors/errors';
import type { DevServerPorts } from './dev-server';

export interface ServerRecord {
  process: ProcessId;
  ports: DevServerPorts;
  /** The process of watchdog.ts. */
  keeper?: ProcessId;
}

const DATABASE_FOLDER = 'database';
export const DATABASE_FILE = join(DATABASE_FOLDER, 'temporal.db');

/** What one embedded server keeps on disk. Whoever starts, stops or joins the server holds `locked`. */
export class ServerFolder {
  /** The processes that use the server. */
  readonly members: ProcessList;
  readonly logFile: string;
  private readonly recordFile: string;
  private readonly completeMark: string;

  constructor(readonly path: string) {
    this.members = new ProcessList(join(path, 'members'));
    this.logFile = join(path, 'server.log');
    this.recordFile = join(path, 'server.json');
    this.completeMark = join(path, DATABASE_FOLDER, 'complete');
  }

  static under(stateFolder: string): ServerFolder {
    return new ServerFolder(join(stateFolder, 'temporal'));
  }

  static create(stateFolder: string): ServerFolder {
    const { path } = ServerFolder.under(stateFolder);
    try {
      mkdirSync(path, { recursive: true });
      return new ServerFolder(realpathSync(path));
    } catch (error) {
      throw new RefusedError(
        `Cannot keep the embedded Temporal server's state in ${stateFolder}: ${messageOf(error)}. ` +
          'Run the command in a folder that you may write to, or set TEMPORAL_ADDRESS.',
      );
    }
  }

  locked<T>(work: () => Promise<T>): Promise<T> {
    return withLock(join(this.path, 'lock'), work);
  }

  /** A record that came with a copy of the folder describes the original's server, and is ignored. */
  readRecord(): ServerRecord | undefined {
    const record = readState<ServerRecord & { folder: string }>(this.recordFile);
    return record?.folder === this.path ? record : undefined;
  }

  writeRecord(record: ServerRecord): void {
    writeState(this.recordFile, { ...record, folder: this.path });
  }

  hasCompleteDatabase(): boolean {
    return existsSync(this.completeMark);
  }

  /** The server makes its tables only in a new file, so one that was killed at its first start would never run. */
  discardIncompleteDatabase(): void {
    if (this.hasCompleteDatabase()) return;
    rmSync(join(this.path, DATABASE_FOLDER), { recursive: true, force: true });
    mkdirSync(join(this.path, DATABASE_FOLDER));
  }

  markDatabaseComplete(): void {
    writeFileSync(this.completeMark, '');
  }
}
