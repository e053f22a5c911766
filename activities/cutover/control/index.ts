export { countWrites } from '../../../connectors/cassandra/cluster/write-counts';
export type { CutoverRecord } from '../../../dual-write/core/control/cutover-record';
export type { ReplayResult } from '../../../dual-write/core/mirror/mirror';
export type { MapProgress as FillProgress } from './build-map';
export { CutoverControl, type CutoverRef } from './cutover-control';
export type { Fingerprint } from './fingerprint';
export type { ReconcileCounts } from './reconcile';
export type { LiveWriter, WriterStatus } from './writers';
