export type { CutoverRecord } from '../../../dual-write/core/cutover-record';
export type { ReplayResult } from '../../../dual-write/core/mirror/mirror';
export { CutoverControl, type CutoverRef } from './cutover-control';
export type { FillProgress } from './fill';
export type { Fingerprint } from './fingerprint';
export type { ReconcileCounts } from './reconcile';
export { countWrites } from './write-counts';
export type { LiveWriter, WriterStatus } from './writers';
