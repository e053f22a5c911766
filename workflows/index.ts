/** The entry of the workflow bundle. Each export is a workflow type. */
export { analyze } from './analyze';
export { exportTables, importTables, migrate, verifyTables } from './migrate';
