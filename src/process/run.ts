import type { TreeOutcome } from '../core/native-api/process.js';
import type { PathLike } from '../fs/arguments.js';
import { throwIfFailed } from './failures.js';
import { Keeper } from './keeper.js';
import { type Command, RUN_OPTIONS, type RunOptions, toCommand } from './options.js';

/** What a command has written, decoded as UTF-8. A stream that is not piped gives `''`. */
export interface RunResult {
  /** All of stdout, with its last line break. */
  readonly stdout: string;
  /** All of stderr, with its last line break. */
  readonly stderr: string;
}

function startCapturing(command: Command): Keeper {
  const [stdin, stdout, stderr] = command.stdio;
  // Without an input, a command that reads must find the end, and not wait for ever.
  const stdio = stdin === 'pipe' ? command.stdio.with(0, 'ignore') : command.stdio;
  return new Keeper({ ...command, stdio }, [stdout === 'pipe', stderr === 'pipe']);
}

function toResult(command: Command, outcome: TreeOutcome): RunResult {
  throwIfFailed(command, outcome);
  return { stdout: outcome.stdout, stderr: outcome.stderr };
}

/**
 * Runs a program, with no shell, and resolves once it and all that it has started have ended. It
 * rejects with a `CommandError` unless the status is 0, with the reason of `signal` if that has
 * stopped it, and with `ENOENT` if there is no such program.
 *
 * @example
 * ```js
 * import { run } from 'keelson/process';
 *
 * const { stdout } = await run(process.execPath, ['--version'], { timeout: 60_000 });
 * console.log(stdout.trim());
 * ```
 */
export function run(
  program: PathLike,
  args?: readonly string[],
  options?: RunOptions,
): Promise<RunResult>;
/** `run` for a program that needs no arguments. */
export function run(program: PathLike, options: RunOptions): Promise<RunResult>;
export async function run(
  program: PathLike,
  args?: readonly string[] | RunOptions,
  options?: RunOptions,
): Promise<RunResult> {
  const command = toCommand(program, args, options, RUN_OPTIONS);
  return toResult(command, await startCapturing(command).wait());
}

/** `run`, but it blocks. A `StopToken` can stop it meanwhile, and a worker can be terminated. */
export function runSync(
  program: PathLike,
  args?: readonly string[],
  options?: RunOptions,
): RunResult;
/** `runSync` for a program that needs no arguments. */
export function runSync(program: PathLike, options: RunOptions): RunResult;
export function runSync(
  program: PathLike,
  args?: readonly string[] | RunOptions,
  options?: RunOptions,
): RunResult {
  const command = toCommand(program, args, options, RUN_OPTIONS);
  return toResult(command, startCapturing(command).waitSync());
}
