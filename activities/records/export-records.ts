/** What an export stores under `_work/` as it goes. Each record is written once and never changed. */

import type { FilesDetail } from '../../connectors/files/file-source';
import type { Snapshot, SourceTable } from '../../connectors/source/source';
import type { ExportFolder } from '../../connectors/staging/export-folder';
import { pathSegment, type StoredFile } from '../../connectors/staging/store';
import type { Job, TableRef, TableSpec } from '../../model/job/job';
import { parseWriteTime } from '../../model/job/parse';
import type { ExportedFile } from '../../model/manifest/loaded-files';
import { checkFormatVersion, type StagedFile } from '../../model/manifest/manifest';
import type { TimeSpent } from '../../model/task/time-sheet';

export interface ExportRecord {
  readonly formatVersion: number;
  /** See `exportIdentity`. */
  readonly identity: string;
  readonly startedAt: string;
  /** Whether `run` started it, and so continues it until an import is complete. */
  readonly migrates: boolean;
  readonly engine: string;
  /** Absent in the records of release 0.1.0, and of a cutover. */
  readonly source?: SourceIdentity | undefined;
  readonly job: Job;
  readonly tables: readonly TableRef[];
}

export interface SnapshotRecord {
  /** Absent where no table reads one. */
  readonly snapshot?: Snapshot | undefined;
  /** Microseconds since 1970. */
  readonly time: string;
}

export interface ExportPlan {
  /** Chunks are kept across snapshots only while this stays the same. */
  readonly shape: string;
  readonly table: SourceTable;
  readonly method: string;
  readonly chunks: readonly unknown[];
  /** Set if the job loads files into a table. */
  readonly files?: readonly ExportedFile[] | undefined;
}

export interface SegmentRecord extends Segment {
  readonly attempt: string;
  /** The position at which the source continues. The chunk's last segment has none. */
  readonly next?: unknown;
  readonly fingerprint?: string | undefined;
  /** Milliseconds since 1970, by the worker's clock. */
  readonly startedAt: number;
  readonly endedAt: number;
  readonly spent?: TimeSpent;
}

export const EXPORT_RECORD = '_work/export.json';
/** The manifest is stored here before unused files are removed, so that all attempts keep the same files. */
export const CHOSEN_MANIFEST = '_work/manifest.json';
export const EPOCHS = '_work/epochs/';

export const snapshotPath = (epoch: number): string => `${EPOCHS}${epoch}/snapshot.json`;

/** The paths of one table's records under one snapshot. */
export function exportPaths(table: string, epoch: number) {
  const folder = `${EPOCHS}${epoch}/${pathSegment(table)}/`;
  return {
    plan: `${folder}plan.json`,
    table: `${folder}table.json`,
    chunks: `${folder}chunks/`,
    segment: (chunk: number, segment: number) => `${folder}chunks/${chunk}-${segment}.json`,
  };
}

/** What an export was read from. A connection's name does not identify that, since its address can change. */
export interface SourceIdentity {
  /** Without credentials. */
  readonly address: string;
  /** The identifier that a database reports. */
  readonly server?: string | undefined;
  /** The host IDs of a Cassandra cluster. */
  readonly nodes?: readonly string[] | undefined;
}

/** The files of a consecutive range of a chunk's rows, which are committed together. */
export interface Segment {
  readonly parts: readonly StagedFile[];
  readonly rejects: readonly StagedFile[];
  /** How many of its rows each warning of the source concerns. */
  readonly warnings?: Readonly<Record<string, number>> | undefined;
}

export async function readExportRecord(folder: ExportFolder): Promise<ExportRecord | undefined> {
  const record = await folder.read<ExportRecord>(EXPORT_RECORD);
  if (record) checkFormatVersion(record, folder.locate(EXPORT_RECORD));
  return record;
}

export function wantsSnapshot(spec: TableSpec): boolean {
  return spec.transform === undefined && spec.read?.snapshot !== false;
}

/** In microseconds: the job's `write.timestamp`, or else `fallback`. */
export function writeTimeOf({ write }: TableSpec, fallback: string): string {
  return write?.timestamp === undefined ? fallback : String(parseWriteTime(write.timestamp));
}

export function epochOf(spec: TableSpec, epoch: number): number {
  return wantsSnapshot(spec) || spec.transform !== undefined ? epoch : 0;
}

/** Undefined for a table that is not read from files. */
export function filesOf({ detail }: SourceTable): readonly StoredFile[] | undefined {
  return (detail as Partial<FilesDetail> | null)?.files;
}
