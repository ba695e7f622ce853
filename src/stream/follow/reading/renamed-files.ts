import { isWindows } from '../../../core/builtins.js';
import { hasCode } from '../../../core/errors.js';
import type { Interrupt } from '../../../core/waiting/interrupt.js';
import { warnOfGap } from '../rotation/gaps.js';
import { type Generation, isOpaque, mayHaveLength, Unsettled } from '../rotation/generations.js';
import type { FollowPosition } from '../rotation/position.js';
import { fileAt } from '../rotation/steps.js';
import type { Surroundings } from '../rotation/surroundings.js';
import type { FollowedFile } from './followed-file.js';
import type { Opener } from './opener.js';

/** Windows lets no rotator rename another file onto one that is open. */
const QUIET_TIME = isWindows ? 5000 : 60_000;
const MOST_FILES = 4;

interface Watched {
  readonly file: FollowedFile;
  /** When it is given up, unless it grows. */
  until: number;
}

const quietUntil = (file: FollowedFile): number => (file.isPacked ? 0 : Date.now() + QUIET_TIME);

/** The files that a follower has moved on from, in which a writer may still be. */
export class RenamedFiles {
  readonly #opener: Opener;
  #watched: Watched[] = [];
  /** Those that may have lines. */
  #ready: FollowedFile[] = [];

  constructor(opener: Opener) {
    this.#opener = opener;
  }

  get positions(): FollowPosition[] {
    return this.#watched.map(({ file }) => {
      const { previous: _, ...position } = file.position();
      return position;
    });
  }

  /** Takes the file over. */
  add(file: FollowedFile): void {
    file.isFinished = false;
    this.#watched.push({ file, until: quietUntil(file) });
    this.#ready.push(file);
    for (const surplus of this.#watched.slice(0, -MOST_FILES)) surplus.until = 0;
  }

  /** Adds the latest of files that were empty when they were passed, unless they are gone by now. */
  async addEmpty(generations: Generation[]): Promise<void> {
    const isRecent = ({ packing, changedMs }: Generation): boolean =>
      !packing && Date.now() - changedMs < QUIET_TIME;
    for (const generation of generations.filter(isRecent).slice(-MOST_FILES)) {
      try {
        this.add(await this.#opener.open(generation, 0));
      } catch (error) {
        if (!(error instanceof Unsettled || hasCode(error, 'EACCES'))) throw error;
      }
    }
  }

  /** Adds those of `position.renamed` that may have more than was read: all of them, or none. */
  async restore(position: FollowPosition, around: Surroundings): Promise<void> {
    const files: FollowedFile[] = [];
    let hasLostLines = false;
    let later = around.placesOf(position).next().value;
    try {
      for (const mark of position.renamed?.toReversed() ?? []) {
        let place = around.placesOf(mark).next().value;
        // A later file may begin with the same lines.
        if (place && place.series === later?.series && place.index >= later.index)
          place = undefined;
        later = place ?? later;
        const own = place ? fileAt(place) : around.strayOf(mark);
        const isUseless =
          own && (isOpaque(own) || (own.packing && mayHaveLength(own, mark.offset)));
        const file = own && !isUseless ? await this.#opener.openAt(own, mark) : undefined;
        if (file) files.unshift(file);
        else hasLostLines ||= (mark.size ?? 0) > mark.offset;
      }
    } catch (error) {
      for (const file of files) file.close();
      throw error;
    }
    if (hasLostLines) warnOfGap(`A renamed file of ${around.ownName} is gone with unread text`);
    for (const file of files) this.add(file);
  }

  nextLine(): string | undefined {
    for (let [file] = this.#ready; file; [file] = this.#ready) {
      const line = file.nextLine();
      if (line !== undefined) return line;
      this.#ready.shift();
    }
    return undefined;
  }

  /** Whether there may be lines. To be called once `nextLine` has given none. */
  async read(interrupt: Interrupt): Promise<boolean> {
    for (const watched of this.#watched) {
      const { file } = watched;
      const reading = await file.read(interrupt);
      if (reading === 'more') {
        watched.until = quietUntil(file);
      } else if (reading === 'end' && Date.now() < watched.until) {
        continue;
      } else if (reading === 'end' && file.hasUnfinishedLine && !file.isFinished) {
        file.isFinished = true;
      } else {
        this.#watched = this.#watched.filter((other) => other !== watched);
        file.close();
        continue;
      }
      this.#ready.push(file);
      return true;
    }
    return false;
  }

  close(): void {
    this.#ready = [];
    for (const { file } of this.#watched.splice(0)) file.close();
  }
}
