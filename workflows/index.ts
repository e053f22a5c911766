/** The entry of the workflow bundle. Each export is a workflow type. */
export { analyze } from './analyze';
export { cutover } from './cutover';
export { exportTables, importTables, migrate, verifyTables } from './migrate';
