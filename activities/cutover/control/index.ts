export type { CutoverRecord } from '../../../client/dual-write/cutover-record';
export type { ReplayResult } from '../../../client/dual-write/mirror/mirror';
export { CutoverControl, type CutoverRef } from './cutover-control';
export type { FillProgress } from './fill';
export type { Fingerprint } from './fingerprint';
export type { ReconcileCounts } from './reconcile';
export { countWrites } from './write-counts';
export type { LiveWriter, WriterStatus } from './writers';
