// The keeper is a program of its own, which lies beside the addon.
import { addonPath } from '../core/addon.js';
import { builtin, isWindows } from '../core/builtins.js';
import { hasCode, keelsonError } from '../core/errors.js';

/** native/keeper/protocol.h has the same two. */
export const KEEPER_NAME = 'keelson-keeper';
export const KEEPER_VERSION = 1;

let usablePath: string | undefined;

/** Throws unless the keeper may be run. Its run bit is put back, since zip files lose it. */
export function checkKeeper(): string {
  const { accessSync, chmodSync, constants, statSync } = builtin('fs');
  const path = builtin('path').join(addonPath(), '..', KEEPER_NAME + (isWindows ? '.exe' : ''));
  try {
    if (!isWindows && (statSync(path).mode & 0o111) === 0) chmodSync(path, 0o755);
    accessSync(path, constants.X_OK);
    return path;
  } catch (cause) {
    const finding = hasCode(cause, 'ENOENT') ? 'is missing' : 'may not be run';
    throw keelsonError(
      'ERR_KEELSON_NO_KEEPER',
      `Keelson runs commands through ${path}, which ${finding}. That program comes with the addon, and must lie beside it and be executable.`,
      { cause },
    );
  }
}

export function keeperPath(): string {
  usablePath ??= checkKeeper();
  return usablePath;
}
