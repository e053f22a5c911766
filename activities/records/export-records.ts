/** What an export stores under `_work/` as it goes. Each record is written once and never changed. */

import type { Snapshot, SourceTable } from '../../connectors/source/source';
import { pathSegment } from '../../connectors/staging/store-paths';
import type { Job, TableRef } from '../../model/job/job';
import type { ExportedFile } from '../../model/manifest/loaded-files';
import type { TimeSpent } from '../../model/task/time-sheet';
import type { Segment } from '../export/part-writer';
import type { SourceIdentity } from '../export/source-identity';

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
  /** Of a job that loads files. */
  readonly files?: readonly ExportedFile[] | undefined;
}

export interface SegmentRecord extends Segment {
  readonly attempt: string;
  /** Where the source goes on. The chunk's last segment has none. */
  readonly next?: unknown;
  readonly fingerprint?: string | undefined;
  /** Milliseconds since 1970, by the worker's clock. */
  readonly startedAt: number;
  readonly endedAt: number;
  readonly spent?: TimeSpent;
}

export const EXPORT_RECORD = '_work/export.json';
/** The manifest, chosen before the sweep so that no two attempts sweep for different ones. */
export const CHOSEN_MANIFEST = '_work/manifest.json';
export const EPOCHS = '_work/epochs/';

export const snapshotPath = (epoch: number): string => `${EPOCHS}${epoch}/snapshot.json`;

/** The records of one table under one snapshot. */
export function exportPaths(
  table: string,
  epoch: number,
): {
  plan: string;
  sealed: string;
  chunks: string;
  segment(chunk: number, segment: number): string;
} {
  const folder = `${EPOCHS}${epoch}/${pathSegment(table)}/`;
  return {
    plan: `${folder}plan.json`,
    sealed: `${folder}table.json`,
    chunks: `${folder}chunks/`,
    segment: (chunk, segment) => `${folder}chunks/${chunk}-${segment}.json`,
  };
}
