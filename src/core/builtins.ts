// Importing one of Node's modules evaluates all of its lazy exports, which costs milliseconds of
// start-up. The package fetches them here instead, when it first needs them.
interface Builtins {
  async_hooks: typeof import('node:async_hooks');
  buffer: typeof import('node:buffer');
  child_process: typeof import('node:child_process');
  cluster: import('node:cluster').Cluster;
  crypto: typeof import('node:crypto');
  events: typeof import('node:events');
  fs: typeof import('node:fs');
  module: typeof import('node:module');
  net: typeof import('node:net');
  os: typeof import('node:os');
  path: typeof import('node:path');
  perf_hooks: typeof import('node:perf_hooks');
  stream: typeof import('node:stream');
  tty: typeof import('node:tty');
  url: typeof import('node:url');
  util: typeof import('node:util');
  v8: typeof import('node:v8');
  vm: typeof import('node:vm');
  worker_threads: typeof import('node:worker_threads');
  zlib: typeof import('node:zlib');
}

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  return process.getBuiltinModule(`node:${name}`) as unknown as Builtins[Name];
}

export const isWindows: boolean = process.platform === 'win32';

/** Bun and Deno imitate Node, but handle signals and children without libuv. */
export const hostHasLibuv: boolean = !('bun' in process.versions || 'deno' in process.versions);
