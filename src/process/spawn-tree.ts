import type { Readable, Writable } from 'node:stream';
import type { PathLike } from '../fs/arguments.js';
import { type CommandStatus, statusOf } from './failures.js';
import { Keeper } from './keeper.js';
import { type SpawnTreeOptions, TREE_OPTIONS, toCommand } from './options.js';

/** A running command and all that descends from it. It keeps the thread alive until it has ended. */
export interface ProcessTree {
  /** The command's process id. */
  readonly pid: number;
  /** The command's stdin, if it is piped. */
  readonly stdin: Writable | null;
  /** The command's stdout, if it is piped. As in Node, start to read before the command ends. */
  readonly stdout: Readable | null;
  /** The command's stderr, if it is piped. */
  readonly stderr: Readable | null;
  /**
   * Resolves to the command's status once no process of the tree is left, also after a failure, a
   * stop or a time-out. The streams may still have data. It rejects only if the command could not be
   * ended or its keeper was killed.
   */
  readonly ended: Promise<CommandStatus>;
  /** Asks every process to end, forces those that outlast the grace period, and gives `ended`. */
  stop(): Promise<CommandStatus>;
  /** The same as `stop`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Starts a program, with no shell. Neither it nor anything that it starts can outlive this thread
 * or process, and what it leaves behind at its own end is stopped. Throws `ENOENT` if there is no
 * such program.
 *
 * @example
 * ```js
 * import { spawnTree } from 'keelson/process';
 *
 * const server = spawnTree(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);
 * console.log(`Started ${server.pid}`);
 * console.log(await server.stop());
 * ```
 */
export function spawnTree(
  program: PathLike,
  args?: readonly string[],
  options?: SpawnTreeOptions,
): ProcessTree;
/** `spawnTree` for a program that needs no arguments. */
export function spawnTree(program: PathLike, options: SpawnTreeOptions): ProcessTree;
export function spawnTree(
  program: PathLike,
  args?: readonly string[] | SpawnTreeOptions,
  options?: SpawnTreeOptions,
): ProcessTree {
  const keeper = new Keeper(toCommand(program, args, options, TREE_OPTIONS), [false, false]);
  const pid = keeper.awaitCommand();
  const { stdin, stdout, stderr } = keeper.child;
  const ended = keeper.wait().then(statusOf);
  function stop(): Promise<CommandStatus> {
    keeper.stop();
    return ended;
  }
  return {
    pid,
    stdin,
    stdout,
    stderr,
    ended,
    stop,
    [Symbol.asyncDispose]: async () => void (await stop()),
  };
}
