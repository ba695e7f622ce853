// Which file a follower reads next, and from where. It goes on in silence only with a reason to
// believe that nothing lies between two files.

import { builtin } from '../../core/builtins.js';
import { fromByteString, showPath, toByteString } from '../../fs/arguments.js';
import { close } from '../../fs/open.js';
import {
  hasLaterKin,
  hasSeenBirth,
  isAccountedFor,
  lastPathOf,
  type Sightings,
} from './departure.js';
import type { FollowedFile } from './reading/followed-file.js';
import type { Opener } from './reading/opener.js';
import type { PlainFile } from './reading/plain-file.js';
import { warnOfGap } from './rotation/gaps.js';
import {
  findStatus,
  type Generation,
  isEmpty,
  isFileOf,
  isOpaque,
  mayHaveLength,
  openUnlessUnready,
  Unsettled,
} from './rotation/generations.js';
import { type FollowPosition, HEAD_SIZE, holds, isSameFile } from './rotation/position.js';
import { lacksFileAfter } from './rotation/series.js';
import {
  describeLive,
  fileAt,
  filesAfter,
  gapInSeries,
  gapOutsideSeries,
  type LiveFile,
  LONGEST_ROTATION,
  markBefore,
  placeOfCopy,
  placeOfNext,
  type Step,
  stepAfter,
  stepByTime,
  stepToStart,
} from './rotation/steps.js';
import { type Place, Surroundings } from './rotation/surroundings.js';

const MOST_POLLS_PER_LISTING = 64;

/** Its methods throw `Unsettled` if they are to be called again. */
export class Succession {
  readonly #path: Buffer;
  readonly #opener: Opener;
  readonly #sightings: Sightings = { own: 0, vacant: 0 };
  /** The polls that have found nothing since the folder got this time. */
  #lull: { readonly time: number | undefined; polls: number; isClear: boolean } | undefined;
  /** The rotated file that was opened last, so that those after it need no new listing. */
  #current: { readonly file: FollowedFile; readonly place: Place } | undefined;
  /** The log, if it was opened at its start, and its position when no copy of it was known. */
  #unread: { readonly file: PlainFile; position: FollowPosition } | undefined;
  /** Where a rotator has last moved a file to. */
  #oldFolder: string | undefined;
  /** When a count was first missed that a rotation may be about to fill. */
  #holeSeenAt: number | undefined;
  #passedEmpty: Generation[] = [];

  constructor(path: Buffer, opener: Opener) {
    this.#path = path;
    this.#opener = opener;
  }

  /**
   * The file that has what came after `position`, or `undefined` if there is none yet. If the
   * follower `hasSeenTruncation` just after reading all, it is no surprise that there is no copy.
   */
  resume(position: FollowPosition, hasSeenTruncation: boolean): Promise<FollowedFile | undefined> {
    return this.#withLiveFile(async (live) => {
      const isLive = live !== undefined && isSameFile(position, live);
      const hasSameLines = live !== undefined && position.offset > 0 && holds(live.fd, position);
      if (isLive && hasSameLines) return this.#opener.openLive(live, position.offset);
      const around = this.look();
      const openStray = async (): Promise<FollowedFile | undefined> => {
        const stray = isLive ? undefined : around.strayOf(position);
        return stray && this.#opener.openAt(stray, position);
      };
      if (position.offset === 0) {
        const step = stepToStart(position, live, around, hasSeenTruncation);
        return (step.isInDoubt && (await openStray())) || this.#take(step, live, around);
      }
      for (const place of around.placesOf(position)) {
        const own = fileAt(place);
        if (isOpaque(own)) {
          const isRead = position.size === position.offset && mayHaveLength(own, position.offset);
          return this.#take(stepAfter(place, around, !isRead), live, around);
        }
        const file = await this.#opener.openAt(own, position);
        if (!file) continue;
        // Retention removes the oldest, which may have left the next to be taken for it.
        if (hasSameLines && place.index === 0 && !isFileOf(own, position))
          this.#warn('every file begins with the lines that were read');
        return file;
      }
      const stray = await openStray();
      if (stray) return stray;
      const step = stepByTime(around.usual(position.modified), position.modified);
      const isRotated = filesAfter(step).length > 0;
      // On FAT no id outlasts a mount, so the same contents make it the same file. After a rotation
      // that takes more than a few lines, which every file of the log may begin with.
      if (hasSameLines && !(isRotated && position.offset <= HEAD_SIZE))
        return this.#opener.openLive(live, position.offset);
      return this.#take({ ...step, isInDoubt: isRotated || !hasSeenTruncation }, live, around);
    });
  }

  /** The empty files that were passed on the way to the latest one. A writer may still be in them. */
  takePassedEmpty(): Generation[] {
    return this.#passedEmpty.splice(0);
  }

  /** What came after `file`, once its writer has moved on; else `undefined`. */
  async after(file: FollowedFile): Promise<FollowedFile | undefined> {
    const isLive = (id: string | undefined): boolean => id === file.status.id && !file.isPacked;
    if (isLive(findStatus(this.#path)?.id)) {
      this.#sightings.own = Date.now();
      return undefined;
    }
    return (
      (await this.#takeListed(file)) ??
      this.#withLiveFile(async (live) => {
        if (isLive(live?.id)) return undefined;
        const lastPath = lastPathOf(file);
        if (lastPath !== undefined) this.#oldFolder = builtin('path').dirname(lastPath);
        const around = this.look();
        // Until the new file has something in it, the writer may still be at the old one.
        return this.#take(this.#stepAfter(file, live, around), live, around, Boolean(live?.size));
      })
    );
  }

  /** Whether `file` is the log and has given no line, so that a truncation need not show in it. */
  isUnread(file: FollowedFile): boolean {
    return this.#unread?.file === file && file.position().offset === 0;
  }

  /** For such a file: the first copy that copytruncate has made of it since it was opened. */
  async copyOf(file: FollowedFile): Promise<FollowedFile | undefined> {
    const unread = this.#unread;
    if (!unread || findStatus(this.#path)?.id !== file.status.id) return undefined;
    const [live, around] = [describeLive(file.fd), this.look()];
    const step = stepToStart(unread.position, live, around, unread.file.wasWatched);
    const next = await this.#take(step, live, around, unread.file);
    return next === file ? undefined : next;
  }

  look(): Surroundings {
    return new Surroundings(this.#path, this.#oldFolder);
  }

  /** The successor of `file` in the last listing, if that is not the last there and still holds. */
  async #takeListed(file: FollowedFile): Promise<FollowedFile | undefined> {
    if (this.#current?.file !== file) return undefined;
    const { series, index } = this.#current.place;
    this.#current = undefined;
    const next = series.files[index + 1];
    const isPlain = next && index + 2 < series.files.length && !lacksFileAfter(series, index);
    return isPlain && !isOpaque(next) && !isEmpty(next)
      ? this.#openStart({ series, index: index + 1 })
      : undefined;
  }

  #stepAfter(file: FollowedFile, live: LiveFile | undefined, around: Surroundings): Step {
    const position = file.position();
    const own = around.placeOfOpen(position) ?? placeOfCopy(position, around);
    if (own) return stepAfter(own, around);
    const step = stepByTime(around.usual(), position.modified);
    const later = filesAfter(step);
    const stray = around.strayWithId(position.id);
    const isInDoubt = stray
      ? later.length > 0 || hasLaterKin(stray, around)
      : !isAccountedFor(file, later, live, around, this.#sightings);
    return { ...step, isInDoubt };
  }

  /** It is opened before the directory is listed, so that no rotation can fall between the two. */
  async #withLiveFile(
    choose: (live: LiveFile | undefined) => Promise<FollowedFile | undefined>,
  ): Promise<FollowedFile | undefined> {
    const fd = openUnlessUnready(this.#path);
    let chosen: FollowedFile | undefined;
    try {
      const live = fd === undefined ? undefined : describeLive(fd);
      if (live?.size || this.#isListingDue()) chosen = await choose(live);
      if (chosen) this.#lull = undefined;
      else if (this.#lull?.isClear && !live?.size) this.#sightings.vacant = Date.now();
      return chosen;
    } finally {
      if (fd !== undefined && chosen?.fd !== fd) close(fd);
    }
  }

  /** A log can stay empty or missing for days, so a folder that seems unchanged is listed ever less often. */
  #isListingDue(): boolean {
    const folder = builtin('path').dirname(toByteString(this.#path));
    const time = findStatus(fromByteString(folder))?.modifiedMs;
    if (this.#lull === undefined || this.#lull.time !== time)
      this.#lull = { time, polls: 0, isClear: false };
    const polls = ++this.#lull.polls;
    return Number.isInteger(Math.log2(polls)) || polls % MOST_POLLS_PER_LISTING === 0;
  }

  /**
   * Opens the first file after `step` that has lines, or else the log if it `takesLive`, which may
   * be the log as it is open already. Only then does it warn of what it has passed.
   */
  async #take(
    step: Step,
    live: LiveFile | undefined,
    around: Surroundings,
    takesLive: boolean | PlainFile = true,
  ): Promise<FollowedFile | undefined> {
    const next = placeOfNext(step, live);
    const passed = { series: step.series, index: next.index - 1 };
    const rotated = next.isUnfinishedCopy ? undefined : step.series.files[next.index];
    const gap =
      gapInSeries(step, passed, hasSeenBirth(live, this.#sightings)) ??
      gapOutsideSeries(step, rotated, live, around);
    this.#holeSeenAt = gap?.mayClose ? (this.#holeSeenAt ?? Date.now()) : undefined;
    if (Date.now() - (this.#holeSeenAt ?? 0) < LONGEST_ROTATION) throw new Unsettled();
    if (this.#lull) this.#lull.isClear = gap === undefined;
    let file: FollowedFile;
    if (rotated) {
      file = await this.#openStart(next);
    } else if (live && takesLive) {
      const previous = markBefore(passed);
      const log = takesLive === true ? this.#opener.openLive(live, 0) : takesLive;
      log.previous = previous;
      this.#unread = { file: log, position: log.position() };
      file = log;
    } else {
      return undefined;
    }
    this.#holeSeenAt = undefined;
    if (gap) this.#warn(gap.cause);
    this.#passedEmpty = step.series.files.slice(step.index + 1, next.index).filter(isEmpty);
    return file;
  }

  async #openStart(place: Place): Promise<FollowedFile> {
    const previous = markBefore({ ...place, index: place.index - 1 });
    const file = await this.#opener.open(fileAt(place), 0);
    file.previous = previous;
    this.#current = { file, place };
    return file;
  }

  #warn(cause: string): void {
    warnOfGap(`In the log ${showPath(this.#path)}, ${cause}`);
  }
}
