import { isWindows } from '../../../core/builtins.js';
import type { Interrupt } from '../../../core/waiting/interrupt.js';
import type { FollowPosition } from '../rotation/position.js';
import type { FollowedFile } from './followed-file.js';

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
  #watched: Watched[] = [];
  /** Those that may have lines. */
  #ready: FollowedFile[] = [];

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
