/** A follower that has looked within this many milliseconds of an event has seen it happen. */
export const WATCHING_INTERVAL = 300;

/** The file times of two steps that follow each other at once may differ by this many milliseconds. */
export const CLOCK_TICK = 5;

/** A time that has been copied to another file may be off by this many milliseconds. */
export const TIME_PRECISION = 0.01;

export function warnOfGap(cause: string): void {
  process.emitWarning(`${cause}, so lines may have been missed`, { code: 'KEELSON_FOLLOW_GAP' });
}
