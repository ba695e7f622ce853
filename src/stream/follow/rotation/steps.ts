// Where in a log's series a follower goes on, if it cannot go on inside its own file.

import { native } from '../../../core/addon.js';
import { showPath } from '../../../fs/arguments.js';
import { CLOCK_TICK } from './gaps.js';
import {
  type Generation,
  isCopyOf,
  isEmpty,
  isOpaque,
  markOf,
  mayHaveLength,
  statsOf,
} from './generations.js';
import { type FollowPosition, HEAD_SIZE, holds, isBlank, isSameFile } from './position.js';
import { lacksFileAfter, lastIndexUpTo, type Series } from './series.js';
import type { Place, Surroundings } from './surroundings.js';

/** The follower goes on after the file at this place. */
export interface Step extends Place {
  /** Whether it has read that very file, so that the counts must lead on from it. */
  readonly isLinked: boolean;
  /** When the last of what it has read was written. */
  readonly since: number;
  /** Whether lines may lie before what comes next. */
  readonly isInDoubt: boolean;
}

/** The log that has the path now. */
export interface LiveFile {
  readonly fd: number;
  readonly id: string;
  readonly size: number;
  readonly bornMs: number;
  readonly changedMs: number;
}

export function describeLive(fd: number): LiveFile {
  const { id, size, modifiedMs } = native().status(fd);
  const { birthtimeMs, ctimeMs } = statsOf(fd);
  return { fd, id, size, bornMs: birthtimeMs || modifiedMs, changedMs: ctimeMs };
}

/** How long after a rename a missing count is taken for a rotation that is under way. */
export const LONGEST_ROTATION = 1000;

export const fileAt = ({ series, index }: Place): Generation => series.files[index] as Generation;

/** The last file up to a place that has anything in it. */
export function markBefore({ series, index }: Place): FollowPosition | undefined {
  for (let at = index; at >= 0; at--) {
    const file = fileAt({ series, index: at });
    if (!isEmpty(file)) return markOf(file);
  }
  return undefined;
}

export const filesAfter = ({ series, index }: Place): Generation[] => series.files.slice(index + 1);

/** For a file that is in no series, and was last written at `since`. */
export function stepByTime(series: Series, since: number, isInDoubt = false): Step {
  return { series, index: lastIndexUpTo(series, since), isLinked: false, since, isInDoubt };
}

/** For a file that has been read. It may have been archived, while later ones are beside the log. */
export function stepAfter(place: Place, around: Surroundings, isInDoubt = false): Step {
  const { status, count } = fileAt(place);
  const step = { ...place, isLinked: true, since: status.modifiedMs, isInDoubt };
  const home = stepByTime(around.usual(), step.since, isInDoubt || count !== undefined);
  const [next] = filesAfter(home);
  const isArchived = filesAfter(place).length === 0 && home.series !== place.series;
  return isArchived && next?.scheme === fileAt(place).scheme ? home : step;
}

/**
 * For a position at the start of a file. That file may have been empty, so the rotated file before
 * it shows best what has happened since. If the follower `wasWatching`, that is one rotation at most.
 */
export function stepToStart(
  position: FollowPosition,
  live: LiveFile | undefined,
  around: Surroundings,
  wasWatching: boolean,
): Step {
  const { previous, modified, size } = position;
  const anchor = previous && around.placesOf(previous).next().value;
  // A copy may have the file's own time. Positions before version 3, without a size, allow for that.
  const since = size === undefined ? modified : modified - 1;
  const time = previous?.modified ?? (position.id === '' && size !== undefined ? 0 : since);
  // An earlier position in a missing log has the time 0, by which all history would be a gap.
  const step = {
    ...stepByTime(around.usual(), time),
    ...anchor,
    since: since || Number.POSITIVE_INFINITY,
  };
  const later = filesAfter(step);
  const hasKeptPath = position.id === '' || (live !== undefined && isSameFile(position, live));
  const isInPlace = isBlank(position) ? hasKeptPath : live && holds(live.fd, position);
  if (isInPlace && later.every(isEmpty)) return step;
  if (isBlank(position) && anchor && later.length > 0) return { ...step, isLinked: true };
  if (isBlank(position) && hasKeptPath)
    return { ...step, isInDoubt: previous !== undefined && !(wasWatching && later.length === 1) };
  const own = around.placesOf(position).next().value;
  if (own) return { ...step, ...own, index: own.index - 1, since: Number.POSITIVE_INFINITY };
  // A copy that is still being made may be too short to be told by its first bytes.
  return { ...step, isInDoubt: !(isInPlace && hasKeptPath && (anchor || !previous)) };
}

/** For a file that has been read to its end. A later one may begin alike, but will hardly be as long. */
export function placeOfCopy(position: FollowPosition, around: Surroundings): Place | undefined {
  const length = position.size ?? 0;
  for (const place of around.placesOf(position)) {
    const copy = fileAt(place);
    if (length >= HEAD_SIZE || position.offset === 0 || mayHaveLength(copy, length)) return place;
  }
  return undefined;
}

/** The first file after a place that has lines to be read. Past the last if there is none. */
export function placeOfNext(
  { series, index }: Place,
  live: LiveFile | undefined,
): Place & { readonly isUnfinishedCopy: boolean } {
  const { files } = series;
  const hasLines = (file: Generation, at: number): boolean =>
    at > index && !isEmpty(file) && !isOpaque(file);
  const first = files.findIndex(hasLines);
  if (first < 0) return { series, index: files.length, isUnfinishedCopy: false };
  const next = { series, index: first };
  const mayBeCopy = live !== undefined && first === files.findLastIndex(hasLines);
  return { ...next, isUnfinishedCopy: mayBeCopy && isCopyOf(fileAt(next), live.fd) };
}

/** Why lines may be missing after `step`, and whether a rotation that is under way may be all. */
export interface Gap {
  readonly cause: string;
  readonly mayClose?: boolean;
}

/**
 * What may lie between `step` and the file after `passed`. A follower that `hasSeenLogBegin` needs
 * no count of 1 before the log, since a rotator may start at any number.
 */
export function gapInSeries(step: Step, passed: Place, hasSeenLogBegin: boolean): Gap | undefined {
  const { series } = step;
  if (step.isInDoubt) return { cause: 'the file that was being read, or one after it, is gone' };
  for (let index = step.index + (step.isLinked ? 0 : 1); index <= passed.index; index++) {
    const file = fileAt({ series, index });
    const name = showPath(file.path);
    if (index > step.index && !isEmpty(file)) return { cause: `${name} cannot be unpacked` };
    if (!lacksFileAfter(series, index) || (hasSeenLogBegin && index === series.files.length - 1))
      continue;
    const mayClose = Math.abs(Date.now() - file.changedMs) < LONGEST_ROTATION;
    return { cause: `the file that came after ${name} is gone`, mayClose };
  }
  return undefined;
}

/** A rotator that has been set up anew names its files in another way, or moves them elsewhere. */
export function gapOutsideSeries(
  { series, since }: Step,
  next: Generation | undefined,
  live: LiveFile | undefined,
  around: Surroundings,
): Gap | undefined {
  const until = next?.status.modifiedMs ?? (live?.bornMs ?? Date.now()) + CLOCK_TICK;
  return around.hasFileOutside(series, since, until, next === undefined)
    ? { cause: 'a rotated file has another kind of name, or is in another folder' }
    : undefined;
}
