#!/usr/bin/env node
// DuckDB, hashing and file I/O share libuv's threads, and the pool's size is fixed by its first use.
process.env.UV_THREADPOOL_SIZE ||= '16';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ||= 'true';

// An import would be hoisted above those settings.
const { main } = require('./cli/main') as typeof import('./cli/main');
const { COMMANDS } = require('./commands') as typeof import('./commands');

void main(COMMANDS, process.argv.slice(2));
