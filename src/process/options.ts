import { builtin } from '../core/builtins.js';
import {
  checkArray,
  checkChoice,
  checkDuration,
  checkInteger,
  checkOptions,
  checkString,
} from '../core/checks.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { isBytes } from '../core/realms.js';
import { type Interrupt, toInterrupt } from '../core/waiting/interrupt.js';
import { type PathLike, showPath, toDescriptor, toPath } from '../fs/arguments.js';
import type { StopToken } from '../stop/index.js';

/** What a command's standard stream is connected to: as in Node, or an open file. */
export type Stdio =
  | 'pipe'
  | 'ignore'
  | 'inherit'
  | number
  | {
      /** The descriptor, as a `FileHandle` and `process.stdout` have it. */
      readonly fd: number;
    };

/** The options of `spawnTree`. */
export interface SpawnTreeOptions {
  /** The command's working directory. Default: that of this process. */
  readonly cwd?: PathLike | undefined;
  /** The command's whole environment, whose `PATH` finds the program. Default: `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  /** One setting for stdin, stdout and stderr, or one for each. Default: `'pipe'`. */
  readonly stdio?: 'pipe' | 'ignore' | 'inherit' | readonly Stdio[] | undefined;
  /** Milliseconds after which the tree is stopped. Default: 0, which is no limit, as in Node. */
  readonly timeout?: number | undefined;
  /** Milliseconds that a stop waits after it has asked, before it forces. Default: 5000. */
  readonly gracePeriod?: number | undefined;
  /** Stops the tree; a blocking call heeds only a `StopToken`. Default: none. */
  readonly signal?: AbortSignal | StopToken | undefined;
}

/** The options of `run` and `runSync`. */
export interface RunOptions extends SpawnTreeOptions {
  /** What the command reads from a piped stdin. Default: nothing. */
  readonly input?: string | Uint8Array | undefined;
  /** The most bytes that are captured of stdout, and of stderr. Default: 100,000,000. */
  readonly maxBuffer?: number | undefined;
}

/** The checked arguments of a call. */
export interface Command {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string | undefined;
  readonly env: SpawnTreeOptions['env'];
  /** Of stdin, stdout and stderr. */
  readonly stdio: readonly Exclude<Stdio, object>[];
  readonly timeout: number;
  readonly gracePeriod: number;
  readonly interrupt: Interrupt;
  readonly input: string | Uint8Array | undefined;
  readonly maxBuffer: number;
}

export const TREE_OPTIONS = ['cwd', 'env', 'stdio', 'timeout', 'gracePeriod', 'signal'] as const;
export const RUN_OPTIONS = [...TREE_OPTIONS, 'input', 'maxBuffer'] as const;

const STDIO_NAMES = ['pipe', 'ignore', 'inherit'] as const;

function checkArgument(value: unknown): string {
  const text = checkString('each of args', value);
  // Neither could reach the command as it is.
  if (text.includes('\0') || !text.isWellFormed())
    throw invalidValue('each of args', 'well-formed Unicode without NUL', text);
  return text;
}

function toStdio(stdio: NonNullable<SpawnTreeOptions['stdio']>): Command['stdio'] {
  if (!Array.isArray(stdio)) return Array(3).fill(checkChoice('options.stdio', stdio, STDIO_NAMES));
  if (stdio.length > 3) throw invalidValue('options.stdio', 'at most three streams', stdio);
  const name = 'each of options.stdio';
  return [0, 1, 2].map((fd) => {
    const each: Stdio = stdio[fd] ?? 'pipe';
    return typeof each === 'string'
      ? checkChoice(name, each, STDIO_NAMES)
      : toDescriptor(each, name);
  });
}

/** The output becomes a string, so `Infinity` means the longest that there can be. */
function toMaxBuffer(maxBuffer: number): number {
  const longest = builtin('buffer').constants.MAX_STRING_LENGTH;
  if (maxBuffer === Number.POSITIVE_INFINITY) return longest;
  return Math.min(checkInteger('options.maxBuffer', maxBuffer), longest);
}

/** As in Node, the options may stand in the place of the arguments. */
export function toCommand(
  program: PathLike,
  argsOrOptions: readonly string[] | RunOptions | undefined,
  options: RunOptions | undefined,
  keys: readonly (keyof RunOptions)[],
): Command {
  const hasOptionsFirst =
    typeof argsOrOptions === 'object' && !Array.isArray(argsOrOptions) && options === undefined;
  const [args = [], given] = hasOptionsFirst ? [[], argsOrOptions] : [argsOrOptions, options];
  const {
    cwd,
    env,
    stdio = 'pipe',
    timeout = 0,
    gracePeriod = 5000,
    signal,
    input,
    maxBuffer = 100_000_000,
  } = checkOptions(given as RunOptions | undefined, keys);
  const command: Command = {
    program: showPath(toPath('program', program)),
    args: Array.from(checkArray('args', args as readonly string[]), checkArgument),
    cwd: cwd === undefined ? undefined : showPath(toPath('options.cwd', cwd)),
    env,
    stdio: toStdio(stdio),
    timeout: checkDuration('options.timeout', timeout) || Number.POSITIVE_INFINITY,
    gracePeriod: checkDuration('options.gracePeriod', gracePeriod),
    interrupt: toInterrupt(signal),
    input,
    maxBuffer: toMaxBuffer(maxBuffer),
  };
  if (command.program === '') throw invalidValue('program', 'a name or a path', '');
  if (env !== undefined && (typeof env !== 'object' || env === null || Array.isArray(env)))
    throw invalidType('options.env', 'an object', env);
  if (input !== undefined && typeof input !== 'string' && !isBytes(input))
    throw invalidType('options.input', 'a string or bytes', input);
  if (input !== undefined && command.stdio[0] !== 'pipe')
    throw invalidValue('options.stdio', "'pipe' for stdin when there is an input", stdio);
  return command;
}
