/** An entry point imports this before anything else. */
import { setFlagsFromString } from 'node:v8';

// DuckDB, hashing and file I/O share libuv's threads, and the pool's size is fixed by its first use.
process.env.UV_THREADPOOL_SIZE ||= '16';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ||= 'true';
// V8 counts buffers against the heap's next limit. With a small heap and a stream of buffers it would do one full
// collection after another, which took a quarter of a job's CPU.
setFlagsFromString('--heap-growing-percent=200');
