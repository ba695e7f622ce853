// A place in a file that may since have been renamed, copied, compressed or rewritten.

import { isWindows } from '../../../core/builtins.js';
import { invalidValue } from '../../../core/errors.js';
import { readRange } from '../../../fs/descriptors.js';

/** Where `followLines` has got to. It is plain data: save it as JSON, and give it back as `from`. */
export interface FollowPosition {
  /** The format of this data, which is 3. Earlier positions, also without a version, work too. */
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
  /** How many bytes the file was known to have. */
  readonly size?: number;
  /** When the file was created, which tells it from a later one that has got its `id`. */
  readonly born?: number;
  /** At the start of a file: the rotated file before it, if there was one. */
  readonly previous?: FollowPosition;
  /** The places in earlier files to which a writer might still add lines, the oldest first. */
  readonly renamed?: readonly FollowPosition[];
}

export const POSITION_VERSION = 3;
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

/** The start of a file. `head` is its first bytes, up to HEAD_SIZE. */
export function startOf(id: string, modified: number, head: Uint8Array): FollowPosition {
  const tail = checksum(new Uint8Array());
  const size = head.length;
  return { version: POSITION_VERSION, id, offset: 0, head: checksum(head), tail, modified, size };
}

/**
 * Where the system keeps no time of creation, Node gives 0 or that of the last change. On Windows a
 * new file can inherit that time, but not an id.
 */
export function isSameFile(
  position: FollowPosition,
  { id, bornMs, changedMs }: { id: string; bornMs: number; changedMs: number },
): boolean {
  const isReborn =
    !isWindows && Boolean(position.born) && bornMs !== position.born && bornMs !== changedMs;
  return id === position.id && !isReborn;
}

/** How many bytes `head` covers: those that were read, or before the first line those that were seen. */
const headLengthOf = ({ offset, size = 0 }: FollowPosition): number =>
  Math.min(offset || size, HEAD_SIZE);

/** Whether nothing is known of the file's contents, so that every file begins like it. */
export const isBlank = (position: FollowPosition): boolean => headLengthOf(position) === 0;

/** `first` is a file's first HEAD_SIZE bytes, or all of a shorter one. */
export function hasHeadOf(position: FollowPosition, first: Uint8Array): boolean {
  const length = headLengthOf(position);
  return first.length >= length && checksum(first.subarray(0, length)) === position.head;
}

/** Whether the file has what had been read up to `position`, as far as the checksums tell. */
export function holds(fd: number, position: FollowPosition): boolean {
  const { offset, tail } = position;
  const last = readRange(fd, Math.max(offset - TAIL_SIZE, 0), offset);
  const hasTail = last.length === Math.min(offset, TAIL_SIZE) && checksum(last) === tail;
  return hasTail && hasHeadOf(position, readRange(fd, 0, HEAD_SIZE));
}

type Fields = Partial<Record<keyof FollowPosition, unknown>>;

function checkPlace(name: string, given: unknown): FollowPosition {
  const { version = 1, id, offset, head, tail, modified, size, born }: Fields = Object(given);
  if (version !== 1 && version !== 2 && version !== POSITION_VERSION) {
    const expected = `at most ${POSITION_VERSION}; a newer Keelson may have saved this position`;
    throw invalidValue(`${name}.version`, expected, version);
  }
  const isSound =
    typeof id === 'string' &&
    [offset, head, tail, size ?? 0].every(
      (number) => Number.isSafeInteger(number) && (number as number) >= 0,
    ) &&
    [modified, born ?? 0].every(Number.isFinite);
  if (!isSound) throw invalidValue(name, "'start', 'end' or a follower's position", given);
  const place = { version: POSITION_VERSION, id, offset, head, tail, modified };
  const known = Object.entries({ size, born }).filter(([, value]) => typeof value === 'number');
  return { ...place, ...Object.fromEntries(known) } as FollowPosition;
}

export function checkPosition(name: string, given: unknown): FollowPosition {
  const place = checkPlace(name, given);
  const { previous, renamed }: Fields = Object(given);
  if (renamed && !Array.isArray(renamed)) throw invalidValue(`${name}.renamed`, 'a list', renamed);
  return {
    ...place,
    ...(previous ? { previous: checkPlace(`${name}.previous`, previous) } : {}),
    ...(Array.isArray(renamed) && {
      renamed: renamed.map((each, index) => checkPlace(`${name}.renamed[${index}]`, each)),
    }),
  };
}
