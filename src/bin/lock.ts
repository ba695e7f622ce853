import { CommandLine } from '../cli/index.js';
import { builtin, isWindows } from '../core/builtins.js';
import { describeValue, hasCode } from '../core/errors.js';
import { lockFileAsync } from '../fs/locks/lock-file.js';
import { type Invocation, toWindowsInvocation } from '../process/windows-command.js';
import { fail, isDuration, STATUS } from './status.js';

export const lockLine = new CommandLine(
  [
    {
      tag: 's|shared',
      name: 'shared',
      description: 'exclude only exclusive holders',
      type: 'bool',
    },
    {
      tag: 't|timeout',
      name: 'timeout',
      description: 'milliseconds to wait for the lock; by default, for ever',
      type: 'double',
      constraint: isDuration,
    },
    {
      tag: '',
      name: 'file',
      description: 'the file to lock; it is created if need be',
      occurrence: 'required',
    },
    {
      tag: '',
      name: 'command',
      description: 'what to run, after --; no shell reads it',
      type: 'string[]',
      occurrence: 'required',
    },
  ],
  {
    description:
      "Runs a command under a file lock. The status is the command's, or 75 if the time runs out first.",
  },
);

const SIGNALS: NodeJS.Signals[] = isWindows
  ? ['SIGINT', 'SIGBREAK', 'SIGHUP']
  : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'];

/**
 * Resolves to the command's status, or to the signal that ended it. The command is no process tree,
 * since it must keep the lock if we are killed, and may leave a daemon behind.
 */
function runCommand(
  [program = '', ...args]: string[],
  lockFd: number,
): Promise<number | NodeJS.Signals> {
  // If we are killed, the command must not go on unlocked. On POSIX it shares the lock; on
  // Windows Node ends it with us.
  const stdio = isWindows ? [0, 1, 2] : [0, 1, 2, lockFd];
  const start = ({ file, args, windowsVerbatimArguments }: Invocation) =>
    new Promise<number | NodeJS.Signals>((resolve, reject) => {
      // A console event reaches the command by itself, and `kill` would end it by force.
      for (const signal of SIGNALS) process.on(signal, () => isWindows || child.kill(signal));
      const child = builtin('child_process').spawn(file, args, { stdio, windowsVerbatimArguments });
      child
        .on('error', reject)
        .on('exit', (status, signal) => resolve(signal ?? status ?? STATUS.failure));
    });
  return start({ file: program, args })
    .catch((error) => {
      // Node finds no batch file by itself, and refuses to start one.
      if (!isWindows || !hasCode(error, 'ENOENT', 'EINVAL')) throw error;
      return start(toWindowsInvocation({ program, args }));
    })
    .catch((error) => {
      const name = describeValue(program);
      if (hasCode(error, 'ENOENT')) return fail(STATUS.notFound, `there is no program ${name}`);
      return fail(
        STATUS.cannotRun,
        `cannot run ${name}: ${error.syscall ? error.code : error.message}`,
      );
    });
}

/**
 * A `--` before the file lets its name start with a dash, and then a second one must follow it.
 * Without that the file was left out, and the command's first word would be created as one.
 */
function commandAfterFile(words: string[]): string[] | undefined {
  const firstDashes = process.argv.indexOf('--', 2);
  const fromFileOn = words.length + 1;
  if (firstDashes < 0 || process.argv.length - firstDashes - 1 < fromFileOn) return words;
  return words[0] === '--' && words.length > 1 ? words.slice(1) : undefined;
}

export async function lock({
  file,
  command: words,
  shared,
  timeout,
}: ReturnType<typeof lockLine.parse>['values']): Promise<number> {
  const command = commandAfterFile(words);
  if (command === undefined) {
    return fail(STATUS.usage, 'the file to lock is missing; write: keelson lock FILE -- COMMAND');
  }
  const onCompromised = (error: Error): void => void fail(STATUS.failure, error.message);
  const held = await lockFileAsync(file, { shared, timeout, onCompromised });
  if (held === undefined) return fail(STATUS.timedOut, `${file} is locked`);
  const outcome = await runCommand(command, held.fd);
  held.unlock();
  if (typeof outcome === 'number') return outcome;
  process.removeAllListeners(outcome);
  process.kill(process.pid, outcome);
  return 128 + builtin('os').constants.signals[outcome]; // For those that Node ignores.
}
