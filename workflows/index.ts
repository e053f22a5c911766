/** The entry of the workflow bundle. Each export is a workflow type. */
export { exportTables, importTables, migrate, verifyTables } from './migrate';
