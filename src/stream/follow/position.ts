// A place in a file that may since have been renamed, copied, compressed or rewritten.

import { invalidValue } from '../../core/errors.js';
import { readRange } from '../../fs/descriptors.js';

/** Where `followLines` has got to. It is plain data: save it as JSON, and give it back as `from`. */
export interface FollowPosition {
  /** The format of this data, which is 2. A position without one is of format 1, and works too. */
  readonly version?: number;
  /** The file's identity in its file system, which may not last, or empty if there was no file. */
  readonly id: string;
  /** The bytes before the next line. */
  readonly offset: number;
  /** A checksum of the file's first bytes. */
  readonly head: number;
  /** A checksum of the bytes just before `offset`. */
  readonly tail: number;
  /** When the file had last been written, in milliseconds. */
  readonly modified: number;
}

export const POSITION_VERSION = 2;
export const HEAD_SIZE = 1024;
/** As much as an input buffer keeps of what has been read. */
export const TAIL_SIZE = 64;

/** FNV-1a. */
export function checksum(bytes: Uint8Array): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < bytes.length; at++)
    hash = Math.imul(hash ^ (bytes[at] as number), 0x1000193);
  return hash >>> 0;
}

/** Fewer if the file ends first. */
export function hasHeadOf({ offset, head }: FollowPosition, first: Uint8Array): boolean {
  const length = Math.min(offset, HEAD_SIZE);
  return first.length >= length && checksum(first.subarray(0, length)) === head;
}

/** Whether the file has what had been read up to `position`, as far as the checksums tell. */
export function holds(fd: number, position: FollowPosition): boolean {
  const { offset, tail } = position;
  const last = readRange(fd, Math.max(offset - TAIL_SIZE, 0), offset);
  const hasTail = last.length === Math.min(offset, TAIL_SIZE) && checksum(last) === tail;
  return hasTail && hasHeadOf(position, readRange(fd, 0, HEAD_SIZE));
}

export function checkPosition(name: string, given: unknown): FollowPosition {
  const fields: Partial<Record<keyof FollowPosition, unknown>> = Object(given);
  const { version = 1, id, offset, head, tail, modified } = fields;
  if (version !== 1 && version !== POSITION_VERSION) {
    const expected = `at most ${POSITION_VERSION}; a newer Keelson may have saved this position`;
    throw invalidValue(`${name}.version`, expected, version);
  }
  const position = {
    version: POSITION_VERSION,
    id,
    offset,
    head,
    tail,
    modified,
  } as FollowPosition;
  const isSound =
    typeof id === 'string' &&
    [offset, head, tail].every(
      (number) => Number.isSafeInteger(number) && (number as number) >= 0,
    ) &&
    Number.isFinite(modified);
  if (!isSound) throw invalidValue(name, "'start', 'end' or a follower's position", given);
  return position;
}
