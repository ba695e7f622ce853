// The rotated files around a log at one moment, and which of them a position is in.
import { builtin } from '../../../core/builtins.js';
import { hasCode } from '../../../core/errors.js';
import { fromByteString, toByteString } from '../../../fs/arguments.js';
import { TIME_PRECISION } from './gaps.js';
import {
  beginsLike,
  findStatus,
  type Generation,
  isEmpty,
  isFileOf,
  isOpaque,
  Unsettled,
} from './generations.js';
import { type FollowPosition, isBlank } from './position.js';
import { type NameParser, parserFor, type RotatedName } from './rotated-names.js';
import { type Series, toSeries } from './series.js';

/** A file, as one of its series. */
export interface Place {
  readonly series: Series;
  /** -1 is before the first. */
  readonly index: number;
}

interface Subfolder {
  readonly folder: string;
  readonly modifiedMs: number;
}

const MOST_SUBFOLDERS = 32;
/** A file may be written for this long after it has been moved to a subfolder. */
const LONGEST_LATENESS = 60_000;
const NO_STAMP = { scheme: 0, stamp: '', count: undefined, packing: '' } as const;

/** Paths are byte strings here. */
function namesIn(folder: string): string[] {
  try {
    return builtin('fs').readdirSync(fromByteString(folder), 'latin1');
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EACCES', 'EPERM')) return [];
    throw error;
  }
}

/** `undefined` unless it is a regular file. */
function describe(file: string, name: RotatedName): Generation | undefined {
  const path = fromByteString(file);
  const entry = builtin('fs').lstatSync(path, { throwIfNoEntry: false });
  if (entry && !entry.isFile()) return undefined;
  const status = entry && findStatus(path);
  if (status) return { ...name, path, status, bornMs: entry.birthtimeMs, changedMs: entry.ctimeMs };
  // It has been compressed or renamed since the listing, which may lack its new name.
  if (name.stamp !== '') throw new Unsettled();
  return undefined;
}

function targetOf(path: Buffer): string | undefined {
  const fs = builtin('fs');
  try {
    const isLink = fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
    return isLink ? fs.realpathSync.native(path, 'latin1') : undefined;
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EACCES')) return undefined;
    throw error;
  }
}

/** Those that may be the file of `position`: itself, and then copies of it, the oldest first. */
function* candidatesIn({ files }: Series, position: FollowPosition): Generator<Generation> {
  const time = Math.round(position.modified);
  const isSame = (each: Generation): boolean => isFileOf(each, position);
  const isOlder = ({ status }: Generation): boolean => Math.round(status.modifiedMs) < time;
  // Compressors keep a file's time.
  const isPackedAsItWas = (each: Generation): boolean =>
    each.packing !== '' && Math.abs(each.status.modifiedMs - position.modified) < TIME_PRECISION;
  if (isBlank(position)) {
    yield* files.filter((each) => isSame(each) && !each.packing);
    yield* files.filter((each) => isPackedAsItWas(each) && (isSame(each) || isEmpty(each)));
    return;
  }
  for (const each of files) if (isSame(each) && beginsLike(each, position)) yield each;
  for (const each of files)
    if (!isSame(each) && !isOlder(each) && beginsLike(each, position)) yield each;
  yield* files.filter((each) => isOpaque(each) && !isEmpty(each) && isPackedAsItWas(each));
  // logrotate gives the compressed form of a copy the time of the log, which is before the copy's.
  const older = files.findLast(isOlder);
  if (older?.packing && beginsLike(older, position)) yield older;
}

/** Each folder is listed when it is first needed. Any method may throw `Unsettled`. */
export class Surroundings {
  /** The log's own name, or that of its target if it is a link. */
  readonly ownName: string;
  readonly parse: NameParser;
  readonly #folder: string;
  /** The log's own, and the one that a rotated file has been seen in. */
  readonly #knownFolders: string[];
  readonly #listed = new Map<string, Series[]>();
  #subfolders: Subfolder[] | undefined;

  constructor(path: Buffer, oldFolder?: string) {
    const { basename, dirname } = builtin('path');
    const target = targetOf(path);
    const real = target ?? toByteString(path);
    this.ownName = basename(real);
    this.parse = parserFor(this.ownName, target !== undefined);
    this.#folder = dirname(real);
    this.#knownFolders = [...new Set([this.#folder, oldFolder ?? this.#folder])];
  }

  /**
   * The likeliest series, for a follower whose own file is in none. It can be in a subfolder only
   * if that has changed `since` a time.
   */
  usual(since = Number.POSITIVE_INFINITY): Series {
    for (const series of this.#allSeries(since)) return series;
    return toSeries([]);
  }

  /**
   * Whether another series than `own` has a file that was last written after `since`, and up to
   * `until`. A copy in another folder counts even if it is later than that.
   */
  hasFileOutside(own: Series, since: number, until: number, countsCopies: boolean): boolean {
    for (const series of this.#allSeries(since)) {
      const isElsewhere = !this.#seriesIn(this.#folder).includes(series);
      const isBetween = (file: Generation): boolean =>
        file.status.modifiedMs > since &&
        (file.status.modifiedMs <= until || (countsCopies && isElsewhere)) &&
        !isEmpty(file);
      if (series !== own && series.files.some(isBetween)) return true;
    }
    return false;
  }

  /** The places that may have the file of `position`, the likeliest first. */
  *placesOf(position: FollowPosition): Generator<Place, undefined> {
    for (const series of this.#allSeries(position.modified)) {
      for (const file of candidatesIn(series, position))
        yield { series, index: series.files.indexOf(file) };
    }
  }

  /** For a file that is open, so that no other can have its id. */
  placeOfOpen({ id, modified }: FollowPosition): Place | undefined {
    for (const series of this.#allSeries(modified)) {
      const index = series.files.findIndex(({ status }) => status.id === id);
      if (index >= 0) return { series, index };
    }
    return undefined;
  }

  /** The files whose names no known rotator gives, but that `isWanted`. */
  *strays(isWanted: (name: string) => boolean = () => true): Generator<Generation> {
    for (const folder of this.#knownFolders) {
      for (const name of namesIn(folder)) {
        if (name === this.ownName || this.parse(name) || !isWanted(name)) continue;
        const stray = describe(builtin('path').join(folder, name), NO_STAMP);
        if (stray) yield stray;
      }
    }
  }

  strayWithId(id: string): Generation | undefined {
    for (const stray of this.strays()) if (stray.status.id === id) return stray;
    return undefined;
  }

  /** For a file that is not open, so that another may have got its id. */
  strayOf(position: FollowPosition): Generation | undefined {
    const stray = this.strayWithId(position.id);
    return stray && isFileOf(stray, position) ? stray : undefined;
  }

  /** Last come the subfolders that have changed `since` a time. logrotate's `olddir` is often one. */
  *#allSeries(since: number): Generator<Series> {
    for (const folder of this.#knownFolders) yield* this.#seriesIn(folder);
    if (since === Number.POSITIVE_INFINITY) return;
    this.#subfolders ??= this.#findSubfolders();
    for (const { folder, modifiedMs } of this.#subfolders)
      if (modifiedMs >= since - LONGEST_LATENESS) yield* this.#seriesIn(folder);
  }

  /** One that has a file of the log's own name is the home of another log. */
  #findSubfolders(): Subfolder[] {
    const { join } = builtin('path');
    const statusOf = (path: string) => {
      try {
        return builtin('fs').lstatSync(fromByteString(path), { throwIfNoEntry: false });
      } catch {
        return undefined; // What cannot be examined cannot be listed either.
      }
    };
    const found: Subfolder[] = [];
    for (const name of namesIn(this.#folder)) {
      const folder = join(this.#folder, name);
      const status = statusOf(folder);
      if (status?.isDirectory() && !statusOf(join(folder, this.ownName)))
        found.push({ folder, modifiedMs: status.mtimeMs });
      if (found.length === MOST_SUBFOLDERS) break;
    }
    return found.filter(({ folder }) => !this.#knownFolders.includes(folder));
  }

  /** A listing during renames can miss a file or have one twice, so two listings must agree. */
  #seriesIn(folder: string): Series[] {
    const known = this.#listed.get(folder);
    if (known) return known;
    const summaryOf = (schemes: Generation[][]): string =>
      schemes
        .flat()
        .map(({ stamp, packing, status }) => `${stamp}${packing} ${status.id}`)
        .sort()
        .join();
    const schemes = this.#list(folder);
    if (schemes.length > 0 && summaryOf(schemes) !== summaryOf(this.#list(folder)))
      throw new Unsettled();
    const series = schemes.filter((files) => files.length > 0).map(toSeries);
    this.#listed.set(folder, series);
    return series;
  }

  /** The files of each way of naming. */
  #list(folder: string): Generation[][] {
    const schemes: Generation[][] = [];
    for (const name of namesIn(folder)) {
      const parsed = name === this.ownName ? undefined : this.parse(name);
      const file = parsed && describe(builtin('path').join(folder, name), parsed);
      if (!file) continue;
      const files = schemes[parsed.scheme] ?? [];
      schemes[parsed.scheme] = files;
      files.push(file);
    }
    return schemes;
  }
}
