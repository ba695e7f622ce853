/** A follower that has looked within this many milliseconds of an event has seen it happen. */
export const WATCHING_INTERVAL = 300;

/** The file times of two steps that follow each other at once may differ by this many milliseconds. */
export const CLOCK_TICK = 5;

export function warnOfGap(cause: string): void {
  process.emitWarning(`${cause}, so lines may have been missed`, { code: 'KEELSON_FOLLOW_GAP' });
}
