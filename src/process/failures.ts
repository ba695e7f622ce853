// What the end of a tree means to its owner.
import { builtin } from '../core/builtins.js';
import { type CodedError, keelsonError } from '../core/errors.js';
import type { TreeOutcome } from '../core/native-api/process.js';
import { systemError } from '../core/system-error.js';
import type { Command } from './options.js';

/** How a command has ended. One of the two is `null`. */
export interface CommandStatus {
  /** The command's exit code. */
  readonly code: number | null;
  /** The signal that ended the command. On Windows it is `'SIGKILL'` for an end by force. */
  readonly signal: NodeJS.Signals | null;
}

/**
 * What `run` and `runSync` throw for a command that has run and not succeeded. `code` is
 * `'ERR_KEELSON_COMMAND_FAILED'`, `'ETIMEDOUT'`, `'ERR_KEELSON_OUTPUT_TOO_LONG'` or
 * `'ERR_KEELSON_COMMAND_STOPPED'`.
 */
export interface CommandError extends CodedError {
  /** The command's exit code, or `null` if a signal ended it. */
  exitCode: number | null;
  /** The signal that ended the command, or `null`. */
  signal: NodeJS.Signals | null;
  /** What was captured of stdout. */
  stdout: string;
  /** What was captured of stderr. */
  stderr: string;
}

const CAUSE = { stopped: 1, timedOut: 2 } as const;
const LONGEST_COMMAND = 1000;
const LONGEST_STDERR = 2000;

/** On one line, and with quotes wherever a word's end would be in doubt. */
function describeCommand({ program, args }: Command): string {
  const line = [program, ...args]
    .map((word) => (/^[\w%+,./:=@\\-]+$/.test(word) ? word : JSON.stringify(word)))
    .join(' ');
  return line.length > LONGEST_COMMAND ? `${line.slice(0, LONGEST_COMMAND)}...` : line;
}

/** Throws if the command's own end is unknown, and warns of what has outlived it. */
export function checkOutcome(command: Command, outcome: TreeOutcome | undefined): TreeOutcome {
  if (outcome === undefined) {
    throw keelsonError(
      'ERR_KEELSON_KEEPER_LOST',
      `The keeper of a command was killed, so the command's processes may live on: ${describeCommand(command)}`,
    );
  }
  if (outcome.code < 0 && outcome.signal === 0)
    throw systemError('EPERM', 'kill', command.program, '', 'the command cannot be ended');
  if (outcome.hasSurvivors || outcome.isOutputHeld) {
    const finding = outcome.hasSurvivors
      ? 'has left a process that cannot be ended'
      : 'has handed its output to another process, whose later writes are not captured';
    process.emitWarning(`A command ${finding}: ${describeCommand(command)}`, {
      code: 'ERR_KEELSON_TREE_ESCAPED',
    });
  }
  return outcome;
}

export function statusOf({ code, signal }: TreeOutcome): CommandStatus {
  if (signal === 0) return { code, signal: null };
  const known = Object.entries(builtin('os').constants.signals).find(([, each]) => each === signal);
  return { code: null, signal: (known?.[0] ?? `SIG${signal}`) as NodeJS.Signals };
}

/** The code of a run's failure, and the words that follow "The command"; none for a success. */
function findFailure(command: Command, outcome: TreeOutcome): [string, string] | undefined {
  const { code, signal } = statusOf(outcome);
  const status = signal === null ? `status ${code}` : `signal ${signal}`;
  if (outcome.hasStdoutOverflowed || outcome.hasStderrOverflowed) {
    const stream = outcome.hasStdoutOverflowed ? 'stdout' : 'stderr';
    return [
      'ERR_KEELSON_OUTPUT_TOO_LONG',
      `was stopped for writing more than its maxBuffer of ${command.maxBuffer} bytes to ${stream}`,
    ];
  }
  // A command that was stopped may exit with 0, but its work is not done.
  if (outcome.cause === CAUSE.timedOut)
    return ['ETIMEDOUT', `timed out after ${command.timeout} ms, and ended with ${status}`];
  if (outcome.cause === CAUSE.stopped)
    return [
      'ERR_KEELSON_COMMAND_STOPPED',
      `was stopped because the service is ending, and ended with ${status}`,
    ];
  return code === 0 ? undefined : ['ERR_KEELSON_COMMAND_FAILED', `failed with ${status}`];
}

/** After a failure, a signal that has fired is taken for the cause, and its reason is thrown. */
export function throwIfFailed(command: Command, outcome: TreeOutcome): void {
  const failure = findFailure(command, outcome);
  if (failure === undefined) return;
  command.interrupt.throwIfRequested();
  const [code, finding] = failure;
  const { stdout, stderr } = outcome;
  const trimmed = stderr.trimEnd();
  const tail = trimmed.length > LONGEST_STDERR ? `...${trimmed.slice(-LONGEST_STDERR)}` : trimmed;
  const error = new Error(
    `The command ${finding}: ${describeCommand(command)}${tail && `\n${tail}`}`,
  );
  Error.captureStackTrace(error, throwIfFailed);
  const { code: exitCode, signal } = statusOf(outcome);
  throw Object.assign(error, { code, exitCode, signal, stdout, stderr }) satisfies CommandError;
}
