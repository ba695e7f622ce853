import { native } from '../core/addon.js';
import { builtin, isWindows } from '../core/builtins.js';
import { checkString } from '../core/checks.js';
import { invalidValue } from '../core/errors.js';
import { userFolder } from '../core/private-folders.js';
import { showPath, toPath } from '../fs/arguments.js';
import { PathUtil } from '../path/index.js';
import { StringUtil } from '../text/index.js';

/**
 * The full name of the pipe called `baseName`, in lower case: under `\\.\pipe\` on Windows, and
 * elsewhere in SOCKDIR, or else in a directory of the user's own, which it creates.
 *
 * @example
 * ```js
 * import { PipeUtil } from 'keelson/control';
 *
 * const pipe = PipeUtil.makeCanonicalName('no-such-daemon');
 * console.log(PipeUtil.isOpenForReading(pipe)); // false
 * ```
 */
export function makeCanonicalName(baseName: string): string {
  toPath('baseName', checkString('baseName', baseName));
  const name = StringUtil.toLower(baseName);
  const parts = name.split(/[\\/]/);
  if (PathUtil.win32.isAbsolute(name) || parts.some((part) => /^\.{0,2}$/.test(part))) {
    throw invalidValue('baseName', 'a relative name, without . or ..', baseName);
  }
  if (isWindows) return `\\\\.\\pipe\\${parts.join('\\')}`;
  const folder = process.env.SOCKDIR || userFolder();
  if (!process.env.SOCKDIR) native().makePrivateFolder(folder, 'SOCKDIR');
  return builtin('path').resolve(folder, name);
}

export function toPipeName(pipeName: string): string {
  return showPath(toPath('pipeName', checkString('pipeName', pipeName)));
}
