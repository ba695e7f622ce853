// Which file a follower reads next, and from where. It goes on in silence only with a reason to
// believe that nothing lies between two files.

import { native } from '../../core/addon.js';
import { builtin } from '../../core/builtins.js';
import type { Interrupt } from '../../core/waiting/interrupt.js';
import { fromByteString, showPath, toByteString } from '../../fs/arguments.js';
import { close } from '../../fs/open.js';
import type { LineSettings } from '../options.js';
import {
  hasLaterKin,
  hasSeenBirth,
  isAccountedFor,
  lastPathOf,
  type Sightings,
} from './departure.js';
import type { FollowedFile } from './reading/followed-file.js';
import { PackedFile } from './reading/packed-file.js';
import { PlainFile } from './reading/plain-file.js';
import { warnOfGap } from './rotation/gaps.js';
import {
  findStatus,
  type Generation,
  isOpaque,
  mayHaveLength,
  openGeneration,
  openUnlessUnready,
} from './rotation/generations.js';
import { type FollowPosition, HEAD_SIZE, holds, isBlank } from './rotation/position.js';
import { lacksFileAfter } from './rotation/series.js';
import {
  causeOfGap,
  fileAt,
  filesAfter,
  type LiveFile,
  markBefore,
  placeByTime,
  placeOfCopy,
  placeOfNext,
  type Step,
  stepAfter,
  stepToStart,
} from './rotation/steps.js';
import { type Place, Surroundings } from './rotation/surroundings.js';

const MOST_POLLS_PER_LISTING = 64;

/** Its methods throw `Unsettled` if they are to be called again. */
export class Succession {
  readonly #path: Buffer;
  readonly #settings: LineSettings;
  readonly #interrupt: Interrupt;
  readonly #sightings: Sightings = { own: 0, vacant: 0 };
  /** The polls that have found nothing since the folder got this time. */
  #lull: { readonly time: number | undefined; polls: number; isClear: boolean } | undefined;
  /** The rotated file that was opened last, so that those after it need no new listing. */
  #current: { readonly file: FollowedFile; readonly place: Place } | undefined;
  /** The log, if it was opened at its start, and its position when no copy of it was known. */
  #unread: { readonly file: PlainFile; position: FollowPosition } | undefined;
  /** Where a rotator has last moved a file to. */
  #oldFolder: string | undefined;

  constructor(path: Buffer, settings: LineSettings, interrupt: Interrupt) {
    this.#path = path;
    this.#settings = settings;
    this.#interrupt = interrupt;
  }

  /**
   * The file that has what came after `position`, or `undefined` if there is none yet. If the
   * follower `hasSeenTruncation` just after reading all, it is no surprise that there is no copy.
   */
  resume(position: FollowPosition, hasSeenTruncation: boolean): Promise<FollowedFile | undefined> {
    return this.#withLiveFile(async (live) => {
      const isLive = live?.id === position.id;
      if (live && isLive && position.offset > 0 && holds(live.fd, position))
        return new PlainFile(live.fd, position.offset, this.#settings);
      const around = this.#look();
      if (position.offset === 0) {
        const step = stepToStart(position, live, around, hasSeenTruncation);
        const stray = step.isInDoubt && !isLive && (await this.#openStray(position, around));
        return stray || this.#take(step, live);
      }
      for (const place of around.placesOf(position)) {
        const own = fileAt(place);
        if (isOpaque(own)) {
          const isRead = position.size === position.offset && mayHaveLength(own, position.offset);
          return this.#take(stepAfter(place, !isRead), live);
        }
        const file = await this.#openAt(own, position);
        if (file) return file;
      }
      const stray = !isLive && (await this.#openStray(position, around));
      if (stray) return stray;
      const place = placeByTime(around, position.modified);
      const isRotated = filesAfter(place).length > 0;
      // On FAT no id outlasts a mount, so the same contents make it the same file. After a rotation
      // that takes more than a few lines, which every file of the log may begin with.
      if (live && position.offset > (isRotated ? HEAD_SIZE : 0) && holds(live.fd, position))
        return new PlainFile(live.fd, position.offset, this.#settings);
      return this.#take(
        { ...place, isLinked: false, isInDoubt: isRotated || !hasSeenTruncation },
        live,
      );
    });
  }

  /** Those of `position.renamed` that are still there, and may have more than was read. */
  async reopenRenamed(position: FollowPosition): Promise<FollowedFile[]> {
    const around = this.#look();
    const files: FollowedFile[] = [];
    // A later file may begin with the same lines.
    let later = around.placesOf(position).next().value;
    try {
      for (const mark of position.renamed?.toReversed() ?? []) {
        const place = around.placesOf(mark).next().value;
        if (place && place.series === later?.series && place.index >= later.index) continue;
        later = place ?? later;
        const own = place ? fileAt(place) : around.strayWithId(mark.id);
        if (!own || isOpaque(own) || (own.packing && mayHaveLength(own, mark.offset))) continue;
        const file = place || !isBlank(mark) ? await this.#openAt(own, mark) : undefined;
        if (file) files.unshift(file);
      }
      return files;
    } catch (error) {
      for (const file of files) file.close();
      throw error;
    }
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
        // Until the new file has something in it, the writer may still be at the old one.
        return this.#take(this.#stepAfter(file, live), live, Boolean(live?.size));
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
    const status = findStatus(this.#path);
    if (!unread || status?.id !== file.status.id) return undefined;
    const live = { ...status, fd: file.fd };
    const step = stepToStart(unread.position, live, this.#look(), unread.file.wasWatched);
    const next = await this.#take(step, live, unread.file);
    return next === file ? undefined : next;
  }

  #look(): Surroundings {
    return new Surroundings(this.#path, this.#oldFolder);
  }

  /** The successor of `file` in the last listing, if that is not the last there and still holds. */
  async #takeListed(file: FollowedFile): Promise<FollowedFile | undefined> {
    if (this.#current?.file !== file) return undefined;
    const { series, index } = this.#current.place;
    this.#current = undefined;
    const next = series.files[index + 1];
    const isPlain = next && index + 2 < series.files.length && !lacksFileAfter(series, index);
    return isPlain && !isOpaque(next) ? this.#openStart({ series, index: index + 1 }) : undefined;
  }

  #stepAfter(file: FollowedFile, live: LiveFile | undefined): Step {
    const lastPath = lastPathOf(file);
    if (lastPath !== undefined) this.#oldFolder = builtin('path').dirname(lastPath);
    const around = this.#look();
    const position = file.position();
    const own = around.placeWithId(position.id) ?? placeOfCopy(position, around);
    if (own) return stepAfter(own);
    const place = placeByTime(around, position.modified);
    const stray = around.strayWithId(position.id);
    const later = filesAfter(place);
    const isInDoubt = stray
      ? later.length > 0 || hasLaterKin(stray, around)
      : !isAccountedFor(file, later, live?.fd, around, this.#sightings);
    return { ...place, isLinked: false, isInDoubt };
  }

  /** It is opened before the directory is listed, so that no rotation can fall between the two. */
  async #withLiveFile(
    choose: (live: LiveFile | undefined) => Promise<FollowedFile | undefined>,
  ): Promise<FollowedFile | undefined> {
    const fd = openUnlessUnready(this.#path);
    let chosen: FollowedFile | undefined;
    try {
      const live = fd === undefined ? undefined : { ...native().status(fd), fd };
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
    takesLive: boolean | PlainFile = true,
  ): Promise<FollowedFile | undefined> {
    const { series } = step;
    const next = placeOfNext(step, live);
    const passed = { series, index: next.index - 1 };
    const cause = causeOfGap(
      showPath(this.#path),
      step,
      passed,
      hasSeenBirth(live?.fd, this.#sightings),
    );
    if (this.#lull) this.#lull.isClear = cause === undefined;
    const rotated = series.files[next.index];
    let file: FollowedFile;
    if (rotated && !next.isUnfinishedCopy) {
      file = await this.#openStart(next);
    } else if (live && takesLive) {
      const previous = markBefore(passed);
      const log = takesLive === true ? new PlainFile(live.fd, 0, this.#settings) : takesLive;
      log.previous = previous;
      this.#unread = { file: log, position: log.position() };
      file = log;
    } else {
      return undefined;
    }
    if (cause) warnOfGap(cause);
    return file;
  }

  async #open(generation: Generation, offset: number): Promise<FollowedFile> {
    if (generation.packing)
      return PackedFile.open(generation, offset, this.#settings, this.#interrupt);
    return new PlainFile(openGeneration(generation), offset, this.#settings);
  }

  async #openStart(place: Place): Promise<FollowedFile> {
    const previous = markBefore({ ...place, index: place.index - 1 });
    const file = await this.#open(fileAt(place), 0);
    file.previous = previous;
    this.#current = { file, place };
    return file;
  }

  /** `undefined` unless it has what had been read up to `position`. */
  async #openAt(
    generation: Generation,
    position: FollowPosition,
  ): Promise<FollowedFile | undefined> {
    const file = await this.#open(generation, position.offset);
    const { offset, tail } = file.position();
    const isSame = file.isPacked
      ? position.offset === 0 || (offset === position.offset && tail === position.tail)
      : holds(file.fd, position);
    if (isSame) return file;
    file.close();
    return undefined;
  }

  /** The file of `position`, if it has been given a name of some other kind. */
  async #openStray(
    position: FollowPosition,
    around: Surroundings,
  ): Promise<FollowedFile | undefined> {
    const stray = around.strayWithId(position.id);
    return stray && this.#openAt(stray, position);
  }
}
