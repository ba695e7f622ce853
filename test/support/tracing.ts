import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { preloading } from './compiled.js';
import { startProgram } from './programs.js';
import { scratch } from './scratch.js';

/** Tracing needs LD_PRELOAD and /proc. */
export const hasNoTracing = process.platform !== 'linux';

/**
 * Like `startProgram`, under test/native/trace_calls.cpp. `calls()` gives lines such as
 * `flush PATH`, for `write`, `flush`, `link` and `rename` (to PATH), `chown`, `remove` and `lock`,
 * without repeats. The first call of the kind `pauseAt`, which may also be `poll`, prints "paused",
 * and is not made until `resume()`.
 */
export function startTraced(code, { pauseAt, ...options } = {}) {
  const trace = join(scratch({ trace: '' }), 'trace');
  const program = startProgram(code, {
    ...options,
    env: {
      ...preloading('trace_calls'),
      UV_USE_IO_URING: '0', // With it, Node's own calls would bypass the C library.
      KEELSON_TEST_TRACE: trace,
      KEELSON_TEST_PAUSE: pauseAt,
    },
  });
  const calls = () =>
    readFileSync(trace, 'utf8')
      .split('\n')
      .filter((line, at, lines) => line !== '' && line !== lines[at - 1]);
  return { ...program, calls, resume: () => program.child.stdin.write('.') };
}
