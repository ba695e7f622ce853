import { CommandLine } from '../cli/index.js';
import { isOpenForReading, makeCanonicalName, requestAsync } from '../control/pipe-util.js';
import { builtin } from '../core/builtins.js';
import { hasCode } from '../core/errors.js';
import { PathUtil } from '../path/index.js';
import { unitPipeOf } from '../service/managers/systemd-names.js';
import { isServiceName } from '../service/options.js';
import { fail, isDuration, print, STATUS } from './status.js';

export const sendLine = new CommandLine(
  [
    {
      tag: 't|timeout',
      name: 'timeout',
      description: 'milliseconds to wait for the reply',
      type: 'double',
      default: 10_000,
      constraint: isDuration,
    },
    { tag: '', name: 'name', description: "the pipe's name, or its path", occurrence: 'required' },
    {
      tag: '',
      name: 'message',
      description: 'its words; try HELP',
      type: 'string[]',
      occurrence: 'required',
    },
  ],
  {
    description:
      'Sends a daemon a message, and prints its reply. The status is 1 if the daemon refuses, 69 if it is not running, and 75 if the time runs out.',
  },
);

/** The pipe of the running system unit `name`, if this user is root or the unit's account. */
function findUnitPipe(name: string): string | undefined {
  if (process.platform !== 'linux' || !isServiceName(name)) return undefined;
  const path = `/run/${unitPipeOf(name)}`;
  try {
    return isOpenForReading(path) ? path : undefined;
  } catch (error) {
    if (hasCode(error, 'EACCES')) return undefined;
    throw error;
  }
}

/** A pipe that is this user's own comes first, and then the system's unit of that name. */
function findPipe(name: string): string {
  if (PathUtil.isAbsolute(name) || /^\.\.?\//.test(name)) return name;
  const ofUnit = findUnitPipe(name);
  if (ofUnit === undefined) return makeCanonicalName(name);
  try {
    const own = makeCanonicalName(name);
    const isOwn = builtin('fs').lstatSync(own).uid === process.geteuid?.();
    return isOwn && isOpenForReading(own) ? own : ofUnit;
  } catch {
    return ofUnit; // The user has no such pipe, or another user has taken its folder.
  }
}

export async function send({
  name,
  message,
  timeout,
}: ReturnType<typeof sendLine.parse>['values']): Promise<number> {
  const pipeName = findPipe(name);
  try {
    print(await requestAsync(pipeName, message.join(' '), { timeout }));
    return STATUS.success;
  } catch (error) {
    if (hasCode(error, 'ENOENT'))
      return fail(
        STATUS.unavailable,
        `nobody is reading ${pipeName}; is the program running, as this user?`,
      );
    if (hasCode(error, 'ETIMEDOUT')) return fail(STATUS.timedOut, error.message);
    throw error;
  }
}
