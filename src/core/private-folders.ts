// Where a user's processes meet. It depends on no usual variable, since a daemon and its operator's
// shell rarely have the same ones.
import { builtin, isWindows } from './builtins.js';
import { checkString } from './checks.js';
import { type CodedError, invalidValue, keelsonError } from './errors.js';

/** The path of `keelson-UID` in `parent`. On Windows the default is in the user's profile. */
export function userFolder(parent?: string): string {
  const { join, resolve } = builtin('path');
  if (!isWindows) return resolve(parent ?? '/tmp', `keelson-${process.geteuid?.()}`);
  const { homedir, username } = builtin('os').userInfo();
  const home = parent ?? join(homedir, 'AppData', 'Local');
  if (parent === undefined) builtin('fs').mkdirSync(home, { recursive: true });
  return resolve(home, `keelson-${username}`);
}

/** In lower case, since Windows would not tell the cases apart. */
export function checkSharedName(argument: string, name: string): string {
  if (!/^\w[\w.-]{0,99}$/.test(checkString(argument, name))) {
    throw invalidValue(
      argument,
      'up to 100 letters, digits, _, . and -, not starting with . or -',
      name,
    );
  }
  return name.toLowerCase();
}

/** The folder of a shared object, with a separator at its end. The addon creates it. */
export function sharedFolder(kind: 'metrics' | 'semaphore' | 'turnstile', name: string): string {
  const { join, sep } = builtin('path');
  const parent = userFolder(process.env.KEELSON_SHARED_DIR || undefined);
  return join(parent, `${kind}-${name}.shared`) + sep;
}

/** The report that another program has removed shared state. `loss` says what that has cost. */
export function sharedStateLost(loss: string): CodedError {
  return keelsonError('ERR_KEELSON_SHARED_STATE_LOST', loss);
}
