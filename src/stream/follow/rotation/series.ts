// The order of a log's rotated files.
import { TIME_PRECISION } from './gaps.js';
import type { Generation } from './generations.js';

/** The rotated files of one folder and one way of naming, the oldest first. */
export interface Series {
  readonly files: readonly Generation[];
  /** Whether a higher count is older, as for logrotate. */
  readonly countsDown: boolean;
}

/** A writer that is late to reopen the log makes an old file seem newer, but mostly by less than this. */
const SMALLEST_SURE_LEAD = 60_000;

const timeOf = ({ status }: Generation): number => Math.round(status.modifiedMs);

/** With its numbers padded, so that a counter of 1000 follows 999, and the next second follows both. */
const sortKeyOf = ({ stamp }: Generation): string =>
  stamp.replace(/\d+/g, (digits) => digits.padStart(20, '0'));

/** Whether `one` may have been made after `other`. Files are compressed in their order too. */
const mayBeYounger = (one: Generation, other: Generation): boolean =>
  !one.packing === !other.packing ? one.bornMs >= other.bornMs : !one.packing;

/** Counting down renames every file at each rotation, and the lowest last. */
function countsUp(lowest: Generation, highest: Generation): boolean {
  const lead = timeOf(highest) - timeOf(lowest);
  if (lead <= 0 || !mayBeYounger(highest, lowest)) return false;
  return lead >= SMALLEST_SURE_LEAD || lowest.changedMs < highest.changedMs;
}

/** By their names, unless the times contradict those, as after the end of summer time. */
function sortDated(files: Generation[]): Generation[] {
  const byName = files
    .map((file) => ({ file, key: sortKeyOf(file) }))
    .sort((one, other) => (one.key < other.key ? -1 : 1))
    .map(({ file }) => file);
  const isContradicted = byName.some((file, index) => {
    const next = byName[index + 1] ?? file;
    return timeOf(file) - timeOf(next) >= SMALLEST_SURE_LEAD && mayBeYounger(file, next);
  });
  return isContradicted ? byName.sort((one, other) => timeOf(one) - timeOf(other)) : byName;
}

/** A log whose rotator has been set up anew has both counted and dated files. */
function mergeByTime(one: Generation[], other: Generation[]): Generation[] {
  const merged: Generation[] = [];
  let taken = 0;
  for (const file of one) {
    for (let next = other[taken]; next && timeOf(next) < timeOf(file); next = other[++taken])
      merged.push(next);
    merged.push(file);
  }
  return merged.concat(other.slice(taken));
}

export function toSeries(generations: Generation[]): Series {
  // During its compression, a file is there twice.
  const plain = new Set(generations.flatMap(({ stamp, packing }) => (packing ? [] : stamp)));
  const files = generations.filter(({ stamp, packing }) => !packing || !plain.has(stamp));
  const counted = files
    .filter(({ count }) => count !== undefined)
    .sort((one, other) => Number(one.count) - Number(other.count));
  const [lowest, highest] = [counted[0], counted.at(-1)];
  const countsDown = !(lowest && highest && countsUp(lowest, highest));
  const dated = sortDated(files.filter(({ count }) => count === undefined));
  return { files: mergeByTime(countsDown ? counted.reverse() : counted, dated), countsDown };
}

/** Whether the counts show that a file is missing after the one at `index`. The log itself follows the last. */
export function lacksFileAfter({ files, countsDown }: Series, index: number): boolean {
  const [own, next] = [files[index]?.count, files[index + 1]];
  if (own === undefined) return false;
  if (next === undefined) return countsDown && own > 1;
  return next.count !== undefined && Math.abs(next.count - own) > 1;
}

/** The index of the last file before those that were written after `time`. */
export function lastIndexUpTo({ files }: Series, time: number): number {
  const first = files.findIndex(({ status }) => status.modifiedMs > time + TIME_PRECISION);
  return (first < 0 ? files.length : first) - 1;
}
