// Which file a follower reads next, and from where.

import { native } from '../../core/addon.js';
import { showPath } from '../../fs/arguments.js';
import { close } from '../../fs/open.js';
import type { LineSettings } from '../options.js';
import { FollowedFile } from './followed-file.js';
import {
  beginsLike,
  findById,
  findStatus,
  type Generation,
  isCopyOf,
  listGenerations,
  openGeneration,
  openUnlessUnready,
  timeOfFolder,
  warnOfGap,
} from './generations.js';
import { Landmark } from './landmark.js';
import { type FollowPosition, HEAD_SIZE, holds } from './position.js';

const MOST_POLLS_PER_LISTING = 64;

/** Its methods throw `Unsettled` if they are to be called again. */
export class Succession {
  readonly #path: Buffer;
  readonly #settings: LineSettings;
  /** The polls that have found nothing since the folder got this time. */
  #lull: { readonly time: number | undefined; polls: number } | undefined;
  /** The log as it was last opened at its start, and what was beside it then. */
  #opened: { readonly file: FollowedFile; readonly landmark: Landmark } | undefined;

  constructor(path: Buffer, settings: LineSettings) {
    this.#path = path;
    this.#settings = settings;
  }

  /**
   * The file that has what came after `position`, or `undefined` if there is none yet. If that
   * `wasTruncated`, only a copy can have the rest, and its loss is no surprise.
   */
  resume(position: FollowPosition, wasTruncated: boolean): Promise<FollowedFile | undefined> {
    return this.#withLiveFile(async (live) => {
      const isLive = live !== undefined && native().status(live).id === position.id;
      if (isLive && position.offset > 0 && holds(live, position))
        return new FollowedFile(live, position.offset, this.#settings);
      const generations = listGenerations(this.#path);
      // Every file begins as an empty one did, so only the files beside it can show a rotation.
      if (isLive && position.offset === 0) {
        const landmark = this.#opened?.file.id === position.id ? this.#opened.landmark : undefined;
        const later = landmark?.newAmong(generations) ?? laterThan(position, generations);
        return this.#first(later, live, generations);
      }
      const renamed = position.id === '' || isLive ? undefined : findById(this.#path, position.id);
      for (const own of candidatesFor(
        position,
        renamed ? [...generations, renamed] : generations,
        isLive,
      )) {
        const fd = await openGeneration(own);
        if (holds(fd, position))
          return new FollowedFile(fd, position.offset, this.#settings, own.status);
        close(fd);
      }
      const later = laterThan(position, generations);
      // On FAT no id outlasts a mount, so the same contents make it the same file. After a rotation
      // that takes more than a few lines, which every file of the log may begin with.
      const hasReadEnough = position.offset > (later.length > 0 ? HEAD_SIZE : 0);
      if (live !== undefined && hasReadEnough && holds(live, position))
        return new FollowedFile(live, position.offset, this.#settings);
      const next = await this.#first(wasTruncated ? [] : later, live, generations);
      if (next && !wasTruncated && position.id !== '') this.#warnOfGap();
      return next;
    });
  }

  /** What came after `file`, once its writer has moved on; else `undefined`. */
  async after(file: FollowedFile): Promise<FollowedFile | undefined> {
    // Once a compressed file has been removed, the log may get its id.
    const isLive = (id: string | undefined): boolean => id === file.id && !file.isUnpacked;
    if (isLive(findStatus(this.#path)?.id)) return undefined;
    const position = file.position();
    return this.#withLiveFile(async (live) => {
      const status = live === undefined ? undefined : native().status(live);
      if (isLive(status?.id)) return undefined;
      const generations = listGenerations(this.#path);
      const [own] = candidatesFor(position, generations, false);
      const later = own
        ? generations.slice(generations.indexOf(own) + 1)
        : laterThan(position, generations);
      // Until the new file has something in it, the writer may still be at the old one.
      const next = await this.#first(later, status?.size ? live : undefined, generations);
      // What removed this file may have removed the next ones too.
      if (!own && later.length > 0 && position.offset > 0) this.#warnOfGap();
      return next;
    });
  }

  /** Whether `file` is the log and has given no line, so that a truncation need not show in it. */
  isUnread(file: FollowedFile): boolean {
    return this.#opened?.file === file && file.position().offset === 0;
  }

  /** For such a file: the first copy that copytruncate has made of it since it was opened. */
  async copyOf(file: FollowedFile): Promise<FollowedFile | undefined> {
    if (findStatus(this.#path)?.id !== file.id) return undefined;
    const copies = this.#opened?.landmark.newAmong(listGenerations(this.#path)) ?? [];
    return this.#firstRotated(copies, file.fd);
  }

  /** It is opened before the directory is listed, so that no rotation can fall between the two. */
  async #withLiveFile(
    choose: (live: number | undefined) => Promise<FollowedFile | undefined>,
  ): Promise<FollowedFile | undefined> {
    const live = openUnlessUnready(this.#path);
    let chosen: FollowedFile | undefined;
    try {
      const hasLines = live !== undefined && native().status(live).size > 0;
      if (hasLines || this.#isListingDue()) chosen = await choose(live);
      if (chosen) this.#lull = undefined;
      return chosen;
    } finally {
      if (live !== undefined && chosen?.fd !== live) close(live);
    }
  }

  /** A log can stay empty or missing for days, so a folder that seems unchanged is listed ever less often. */
  #isListingDue(): boolean {
    const time = timeOfFolder(this.#path);
    if (this.#lull === undefined || this.#lull.time !== time) this.#lull = { time, polls: 0 };
    const polls = ++this.#lull.polls;
    return Number.isInteger(Math.log2(polls)) || polls % MOST_POLLS_PER_LISTING === 0;
  }

  /** The first of `later`, which are among `all`, or else the log. */
  async #first(
    later: Generation[],
    live: number | undefined,
    all: Generation[],
  ): Promise<FollowedFile | undefined> {
    const rotated = await this.#firstRotated(later, live);
    if (rotated || live === undefined) return rotated;
    const landmark = new Landmark(all.filter((each) => !later.includes(each)));
    this.#opened = { file: new FollowedFile(live, 0, this.#settings), landmark };
    return this.#opened.file;
  }

  async #firstRotated(
    generations: Generation[],
    live: number | undefined,
  ): Promise<FollowedFile | undefined> {
    const [next, ...rest] = generations.filter(({ status }) => status.size > 0);
    if (!next || (rest.length === 0 && live !== undefined && isCopyOf(next, live)))
      return undefined;
    return new FollowedFile(await openGeneration(next), 0, this.#settings, next.status);
  }

  #warnOfGap(): void {
    warnOfGap(`${showPath(this.#path)} no longer has the file that was being read`);
  }
}

/** Those that may be the file of `position`: itself, and then copies of it, the oldest first. */
function* candidatesFor(
  position: FollowPosition,
  generations: Generation[],
  isLive: boolean,
): Generator<Generation> {
  const recent = generations.filter(
    ({ status }) => Math.round(status.modifiedMs) >= Math.round(position.modified),
  );
  const isSame = ({ status }: Generation): boolean => status.id === position.id;
  // An id may have passed to another file.
  for (const each of generations.filter(isSame)) if (beginsLike(each, position)) yield each;
  if (position.offset === 0) return;
  for (const each of recent) if (!isSame(each) && beginsLike(each, position)) yield each;
  // logrotate gives the compressed form of a copy the time of the log, which is before the copy's.
  const older = isLive ? undefined : generations.findLast((each) => !recent.includes(each));
  if (older?.isCompressed && beginsLike(older, position)) yield older;
}

/** For a file that is no longer among them. */
function laterThan({ modified }: FollowPosition, generations: Generation[]): Generation[] {
  return generations.filter(({ status }) => Math.round(status.modifiedMs) > Math.round(modified));
}
