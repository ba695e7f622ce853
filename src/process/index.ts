export type { CommandError, CommandStatus } from './failures.js';
export type { RunOptions, SpawnTreeOptions, Stdio } from './options.js';
export { type RunResult, run, runSync } from './run.js';
export { type ProcessTree, spawnTree } from './spawn-tree.js';
