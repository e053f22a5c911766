const { execFileSync } = require('node:child_process');
const { join } = require('node:path');

/** Jest's global setup. The stack is left running, so that the next run starts at once. */
module.exports = async function startStack() {
  const root = join(__dirname, '..', '..');
  execFileSync('sh', [join(root, 'scripts', 'build.sh')], { stdio: 'inherit' });
  const { stackUp } = require(join(root, 'dist', 'scripts', 'dev', 'stack'));
  Object.assign(process.env, await stackUp({ forTests: true }));
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  // The AWS SDK would prefer a developer's own profile to the stack's keys, or send their token along.
  delete process.env.AWS_PROFILE;
  delete process.env.AWS_SESSION_TOKEN;
};
