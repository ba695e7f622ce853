import type { FileHandle } from 'node:fs/promises';
import { native } from '../../core/addon.js';
import { builtin } from '../../core/builtins.js';
import { hasCode } from '../../core/errors.js';
import { NEVER } from '../../core/waiting/interrupt.js';
import { runTask } from '../../core/waiting/tasks.js';

/** The unfinished file, for this process alone; `undefined` if another one is at work on it. */
async function claim(unfinished: string): Promise<FileHandle | undefined> {
  const { constants, promises: files, statSync } = builtin('fs');
  const flags = constants.O_RDWR | constants.O_CREAT | (constants.O_NOFOLLOW ?? 0);
  const output = await files.open(unfinished, flags, 0o600);
  let isOurs = false;
  try {
    // Its last holder may have renamed it since we opened it.
    isOurs =
      native().tryClaimForLog(output.fd) &&
      (await output.stat({ bigint: true })).ino ===
        statSync(unfinished, { bigint: true, throwIfNoEntry: false })?.ino;
  } finally {
    if (!isOurs) await output.close();
  }
  return isOurs ? output : undefined;
}

/** Returns `false`, and writes nothing, if an earlier log has the compressed file's name. */
async function fill(path: string, output: FileHandle): Promise<boolean> {
  const fs = builtin('fs');
  const { mtimeMs } = await fs.promises.stat(path);
  const earlier = fs.statSync(`${path}.gz`, { throwIfNoEntry: false });
  // One with the original's time is from a process that died, perhaps before it was on the disk.
  if (earlier && Math.abs(earlier.mtimeMs - mtimeMs) >= 1) return false;
  await output.truncate(0);
  await builtin('stream').promises.pipeline(
    fs.createReadStream(path),
    builtin('zlib').createGzip(),
    async (chunks: AsyncIterable<Buffer>) => {
      for await (const chunk of chunks) await output.writeFile(chunk);
    },
  );
  return true;
}

/**
 * Replaces a file with `path.gz`, which keeps its permissions and its time. Cut short at any point,
 * it leaves the original, and can be done again. Of several processes, one does it.
 */
export async function compressFile(path: string): Promise<void> {
  const files = builtin('fs').promises;
  const unfinished = `${path}.gz.tmp`;
  try {
    const output = await claim(unfinished);
    if (!output) return;
    let isFilled = false;
    try {
      isFilled = await fill(path, output);
      if (!isFilled) return;
      await runTask(NEVER, () => native().finishCompressed(true, path, unfinished, output.fd));
    } finally {
      await (isFilled ? Promise.resolve() : files.rm(unfinished, { force: true })).finally(() =>
        output.close(),
      );
    }
    await files.unlink(path);
  } catch (error) {
    // Retention or another process may remove a file that is being compressed.
    if (!hasCode(error, 'ENOENT')) throw error;
  }
}
