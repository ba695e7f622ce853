// One of the files that a path has had, and what can be told from its contents.
import type { Stats } from 'node:fs';
import { native } from '../../../core/addon.js';
import { builtin } from '../../../core/builtins.js';
import { hasCode } from '../../../core/errors.js';
import { FILE_TYPES, type NativeStatus } from '../../../core/native-api/files.js';
import { systemError } from '../../../core/system-error.js';
import { showPath } from '../../../fs/arguments.js';
import { readRange } from '../../../fs/descriptors.js';
import { close, open } from '../../../fs/open.js';
import {
  type FollowPosition,
  HEAD_SIZE,
  hasHeadOf,
  isSameFile,
  startOf,
  TAIL_SIZE,
} from './position.js';
import { EMPTY_SIZES, type RotatedName } from './rotated-names.js';

export interface Generation extends RotatedName {
  readonly path: Buffer;
  readonly status: NativeStatus;
  /** When the file was created, in milliseconds. 0 where the file system does not say. */
  readonly bornMs: number;
  /** When it was last renamed or written. */
  readonly changedMs: number;
}

const LARGEST_XZ_INDEX = 1 << 20;

/** The directory has changed while it was looked at. */
export class Unsettled extends Error {}

export const isEmpty = ({ status, packing }: Generation): boolean =>
  status.size === 0 || status.size === EMPTY_SIZES[packing];

/** Whether it is compressed in a way that Keelson cannot unpack. */
export const isOpaque = ({ packing }: Generation): boolean => packing !== '' && packing !== '.gz';

/** Node's own facts about an open file, for its times. Deno knows only the descriptors that it opened. */
export function statsOf(fd: number): Stats {
  const fs = builtin('fs');
  return 'Deno' in globalThis ? fs.statSync(`/dev/fd/${fd}`) : fs.fstatSync(fd);
}

export function findStatus(path: Buffer): NativeStatus | undefined {
  try {
    return native().status(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

/** `undefined` if it is missing. */
export function openIfThere(path: Buffer): number | undefined {
  const type = FILE_TYPES[findStatus(path)?.type ?? -1];
  // Opening a FIFO would wait for a writer.
  if (type === 'other')
    throw systemError('EINVAL', 'open', showPath(path), '', 'only a regular file can be followed');
  try {
    return type && open(path, 'open', 'readOnly');
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** Rotation makes the new log first, and only then gives it its owner and mode. */
export function openUnlessUnready(path: Buffer): number | undefined {
  const wasEmpty = findStatus(path)?.size === 0;
  try {
    return openIfThere(path);
  } catch (error) {
    if (hasCode(error, 'EACCES') && (wasEmpty || !findStatus(path)?.size)) return undefined;
    throw error;
  }
}

/** Throws `Unsettled` if its name is another file's by now, which may even have got its id. */
export function openGeneration({ path, status, bornMs }: Generation): number {
  const fd = openIfThere(path);
  if (fd === undefined) throw new Unsettled();
  if (native().status(fd).id === status.id && statsOf(fd).birthtimeMs === bornMs) return fd;
  close(fd);
  throw new Unsettled();
}

function examine<T>(generation: Generation, read: (fd: number) => T): T {
  const fd = openGeneration(generation);
  try {
    return read(fd);
  } finally {
    close(fd);
  }
}

/** Up to `size` of the first bytes that a gzip file holds. None if it is damaged. */
export function unpackStart(fd: number, size: number): Buffer {
  const { constants, gunzipSync } = builtin('zlib');
  try {
    const packed = readRange(fd, 0, 2 * size);
    return gunzipSync(packed, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, size);
  } catch (error) {
    if (hasCode(error, 'Z_DATA_ERROR', 'Z_BUF_ERROR')) return Buffer.alloc(0);
    throw error;
  }
}

/** Its first bytes, unpacked. None if they cannot be read. */
function headOf(generation: Generation): Buffer {
  if (isOpaque(generation)) return Buffer.alloc(0);
  try {
    return examine(generation, (fd) =>
      generation.packing ? unpackStart(fd, HEAD_SIZE) : readRange(fd, 0, HEAD_SIZE),
    );
  } catch (error) {
    if (hasCode(error, 'EACCES')) return Buffer.alloc(0);
    throw error;
  }
}

/** Whether it begins as the file of `position` did. */
export const beginsLike = (generation: Generation, position: FollowPosition): boolean =>
  hasHeadOf(position, headOf(generation));

/** A position by which it can be found again. */
export const markOf = (generation: Generation): FollowPosition => ({
  ...startOf(generation.status.id, generation.status.modifiedMs, headOf(generation)),
  born: generation.bornMs,
});

export const isFileOf = (generation: Generation, position: FollowPosition): boolean =>
  isSameFile(position, { ...generation, id: generation.status.id });

/** An xz file ends with an index of its blocks' sizes, and 12 bytes that say how long that is. */
function lengthInXz(fd: number, size: number): number {
  const footer = readRange(fd, Math.max(size - 12, 0), size);
  const indexSize = footer.length === 12 ? 4 * (footer.readUInt32LE(4) + 1) : size;
  if (indexSize > Math.min(size - 12, LARGEST_XZ_INDEX)) return Number.NaN;
  const numbers: number[] = [];
  let [number, unit] = [0, 1];
  for (const byte of readRange(fd, size - 12 - indexSize, size - 12)) {
    [number, unit] = [number + (byte & 0x7f) * unit, unit * 0x80];
    if (byte & 0x80) continue;
    numbers.push(number);
    [number, unit] = [0, 1];
  }
  // After a zero and the count of blocks, each block has its packed and its unpacked size.
  const sizes = numbers.slice(2, 2 + 2 * (numbers[1] ?? 0));
  return sizes.reduce((sum, each, at) => sum + each * (at % 2), 0);
}

/** Whether it may hold `length` bytes, unpacked. gzip and xz say, gzip in its last 32 bits. */
export function mayHaveLength(generation: Generation, length: number): boolean {
  const { packing, status } = generation;
  if (packing === '') return status.size === length;
  if (packing === '.xz') return examine(generation, (fd) => lengthInXz(fd, status.size)) === length;
  if (packing !== '.gz') return true;
  const trailer = examine(generation, (fd) =>
    readRange(fd, Math.max(status.size - 4, 0), status.size),
  );
  return trailer.length === 4 && trailer.readUInt32LE() === length % 2 ** 32;
}

/** Whether it is a copy, perhaps unfinished, of what the log `live` still has: copytruncate is under way. */
export function isCopyOf(generation: Generation, live: number): boolean {
  if (generation.packing) return false;
  return examine(generation, (fd) => {
    const { size } = native().status(fd);
    const isAlike = (start: number, end: number): boolean =>
      readRange(fd, start, end).equals(readRange(live, start, end));
    // A renamed log may have the same lines as the next one, but is not younger.
    return (
      generation.bornMs > statsOf(live).birthtimeMs &&
      isAlike(0, Math.min(size, HEAD_SIZE)) &&
      isAlike(Math.max(size - TAIL_SIZE, 0), size)
    );
  });
}
