/** An entry point imports this before anything else. */

// DuckDB, hashing and file I/O share libuv's threads, and the pool's size is fixed by its first use.
process.env.UV_THREADPOOL_SIZE ||= '16';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ||= 'true';
