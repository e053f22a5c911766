import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** The workflows as one script in dist/. The build makes it, which spares every worker seconds of webpack. */
export const WORKFLOW_BUNDLE = 'workflow-bundle.js';

async function buildBundle(): Promise<void> {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = join(__dirname, '../workflows/index.js');
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  const path = join(__dirname, '..', WORKFLOW_BUNDLE);
  // A worker may start while the build runs.
  await writeFile(`${path}.${process.pid}`, withRelativeSources(code));
  await rename(`${path}.${process.pid}`, path);
}

/** The bundle is shipped, so its source map must not say where it was built. */
function withRelativeSources(code: string): string {
  const start = code.lastIndexOf('base64,') + 'base64,'.length;
  const sourceMap = Buffer.from(code.slice(start), 'base64').toString();
  const root = join(__dirname, '../../');
  const relative = sourceMap.replaceAll(`"${root}`, '"').replaceAll(`|${root}`, '|');
  return code.slice(0, start) + Buffer.from(relative).toString('base64');
}

if (require.main === module) void buildBundle();
