// Whether anything can have come between the log and a file that has left it for no known name.
import { builtin } from '../../core/builtins.js';
import { toByteString } from '../../fs/arguments.js';
import type { FollowedFile } from './reading/followed-file.js';
import { CLOCK_TICK, WATCHING_INTERVAL } from './rotation/gaps.js';
import { type Generation, isEmpty, statsOf } from './rotation/generations.js';
import type { LiveFile } from './rotation/steps.js';
import type { Surroundings } from './rotation/surroundings.js';

const SHORTEST_FAMILY_NAME = 3;

/** When a follower that was waiting for lines last saw the path, as `Date.now()` gives it. */
export interface Sightings {
  /** With the file that it is reading. */
  own: number;
  /** With no lines, and with nothing lost since that file. */
  vacant: number;
}

/** The last path of an open file, even if it has been removed, as a byte string. Only Linux tells. */
export function lastPathOf({ fd }: FollowedFile): string | undefined {
  try {
    return builtin('fs')
      .readlinkSync(`/proc/self/fd/${fd}`, 'latin1')
      .replace(/ \(deleted\)$/, '');
  } catch {
    return undefined;
  }
}

const birthOf = (live: LiveFile | undefined): number => live?.bornMs ?? Date.now();

/** Whether the follower saw the log `live` take the path. */
export const hasSeenBirth = (live: LiveFile | undefined, { own, vacant }: Sightings): boolean =>
  birthOf(live) <= Math.max(own, vacant) + WATCHING_INTERVAL;

/** Whether a file of a like name has been written since `stray`, and so may be its successor. */
export function hasLaterKin(stray: Generation, around: Surroundings): boolean {
  const name = builtin('path').basename(toByteString(stray.path));
  let shared = 0;
  while (shared < name.length && name[shared] === around.ownName[shared]) shared++;
  const family = name.slice(0, Math.max(shared, SHORTEST_FAMILY_NAME));
  const isKin = (other: string): boolean =>
    other !== name && other.startsWith(family) && !/\.(journal|writers|crash-)/.test(other);
  return [...around.strays(isKin)].some(
    ({ status, changedMs }) =>
      status.size > 0 &&
      status.modifiedMs >= stray.status.modifiedMs &&
      changedMs >= stray.changedMs,
  );
}

/**
 * Whether all that came after `file`, which has been removed, is the log and the `later` rotated
 * files. The latest rotation must have removed it, and its last name must tell how many it has seen.
 */
export function isAccountedFor(
  file: FollowedFile,
  later: readonly Generation[],
  live: LiveFile | undefined,
  around: Surroundings,
  sightings: Sightings,
): boolean {
  if (later.every(isEmpty) && birthOf(live) <= sightings.vacant + WATCHING_INTERVAL) return true;
  const removal = statsOf(file.fd).ctimeMs;
  const slack = live === undefined ? WATCHING_INTERVAL : CLOCK_TICK;
  // copytruncate makes no new log, but a copy.
  const latestRotation = Math.max(birthOf(live), later.at(-1)?.bornMs ?? 0);
  if (latestRotation > Math.max(removal + slack, sightings.vacant + WATCHING_INTERVAL))
    return false;
  const name = builtin('path').basename(lastPathOf(file) ?? '');
  const rotations = name === around.ownName ? 1 : around.parse(name)?.count;
  if (rotations === undefined) return later.length === 0 && hasSeenBirth(live, sightings);
  return later.length === Math.max(rotations - 1, 0);
}
