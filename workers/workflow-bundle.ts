import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** The workflows as one script in dist/. The build makes it, which spares every worker seconds of webpack. */
export const WORKFLOW_BUNDLE = 'workflow-bundle.js';

async function buildBundle(): Promise<void> {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = join(__dirname, '../workflows/index.js');
  const { code } = await bundleWorkflowCode({
    workflowsPath,
    logger: new DefaultLogger('ERROR'),
    // The bundle is shipped, so its source map must not say where it was built.
    webpackConfigHook: (config) => ({
      ...config,
      output: { ...config.output, devtoolModuleFilenameTemplate: '[resource-path]' },
    }),
  });
  const path = join(__dirname, '..', WORKFLOW_BUNDLE);
  // A worker may start while the build runs.
  await writeFile(`${path}.${process.pid}`, code);
  await rename(`${path}.${process.pid}`, path);
}

if (require.main === module) void buildBundle();
