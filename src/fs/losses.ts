import { native } from '../core/addon.js';
import { hasCode } from '../core/errors.js';
import type { Losses, NativePath } from '../core/native-api/files.js';
import { showPath } from './arguments.js';

/** Says what a new file lacks. As with `mv`, that does not make the operation fail. */
export function warnOfLosses(losses: Losses | undefined): void {
  if (losses === undefined) return;
  const others = losses.count > 1 ? ` and ${losses.count - 1} more` : '';
  process.emitWarning(
    `Keelson could not keep ${losses.example}${others}: the file system or the user's rights do not allow it`,
    { code: 'ERR_KEELSON_METADATA_LOST' },
  );
}

/** For a file that has not got the permissions that were asked for, as none does on FAT. */
export function warnOfLostPermissions(path: NativePath): void {
  warnOfLosses({ count: 1, example: `the permissions of '${showPath(path)}'` });
}

/** Checks what has just been created as private. `fd` is the file at `path`, if that is open. */
export function warnUnlessPrivate(path: NativePath, fd?: number): void {
  try {
    if (!native().isPrivate(path, fd)) warnOfLostPermissions(path);
  } catch (error) {
    // The creation has succeeded, and its caller must get the descriptor or the path.
    if (!hasCode(error, 'ENOENT')) warnOfLostPermissions(path);
  }
}
