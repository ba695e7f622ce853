import { checkOptions } from '../../core/checks.js';
import { CallQueue } from '../../core/waiting/call-queue.js';
import { DONE } from '../../core/waiting/flatten.js';
import { type Interrupt, toInterrupt } from '../../core/waiting/interrupt.js';
import { countDown, sleepAsync } from '../../core/waiting/waits.js';
import { Anchor } from '../../fs/anchor.js';
import { type PathLike, toPath } from '../../fs/arguments.js';
import { close } from '../../fs/open.js';
import type { SignalOptions } from '../../stop/index.js';
import { LINE_KEYS, type LineOptions, type LineSettings, toLineSettings } from '../options.js';
import { FollowedFile, startOfLastLine } from './followed-file.js';
import { listGenerations, openIfThere, Unsettled } from './generations.js';
import { checkPosition, checksum, type FollowPosition, POSITION_VERSION } from './position.js';
import { Succession } from './succession.js';

/** The options of `followLines`. */
export interface FollowOptions extends LineOptions, SignalOptions {
  /** Where to begin: at the file's first line, after its last, or at a saved `position`. Default: `'end'`. */
  readonly from?: 'start' | 'end' | FollowPosition | undefined;
}

/** The lines of a file as they are written. Leaving the loop, or disposal, closes the file. */
export interface LineFollower extends AsyncIterableIterator<string>, AsyncDisposable {
  /** Just after the last line that was delivered. */
  readonly position: FollowPosition;
}

// Asking works on every file system, which notifications do not.
const FIRST_PAUSE = 1;
const LONGEST_PAUSE = 100;

function positionNow(path: Buffer, from: 'start' | 'end', settings: LineSettings): FollowPosition {
  const fd = openIfThere(path);
  if (fd === undefined) {
    const nothing = checksum(new Uint8Array());
    return {
      version: POSITION_VERSION,
      id: '',
      offset: 0,
      head: nothing,
      tail: nothing,
      modified: latestRotation(path),
    };
  }
  try {
    const offset = from === 'end' ? startOfLastLine(fd, settings) : 0;
    const position = new FollowedFile(fd, offset, settings).position();
    if (position.offset > 0) return position;
    // All of the file is still to be read, also from a copy that gets the same time.
    return { ...position, modified: Math.max(position.modified - 1, latestRotation(path)) };
  } finally {
    close(fd);
  }
}

function latestRotation(path: Buffer): number {
  try {
    return listGenerations(path).reduce(
      (latest, { status }) => Math.max(latest, status.modifiedMs),
      0,
    );
  } catch (error) {
    if (error instanceof Unsettled) return Date.now();
    throw error;
  }
}

class Follower implements LineFollower {
  readonly #succession: Succession;
  readonly #interrupt: Interrupt;
  readonly #calls = new CallQueue();
  /** While no file is open. */
  #position: FollowPosition;
  #wasTruncated = false;
  #file: FollowedFile | undefined;
  /** Known to follow `#file`, which may still have lines. */
  #next: FollowedFile | undefined;
  /** What `#file` has read is held back until it is known that no copy comes before it. */
  #mayHaveCopy = false;
  #isClosed = false;

  constructor(succession: Succession, position: FollowPosition, interrupt: Interrupt) {
    this.#succession = succession;
    this.#position = position;
    this.#interrupt = interrupt;
  }

  get position(): FollowPosition {
    return this.#file?.position() ?? this.#position;
  }

  next(): Promise<IteratorResult<string, undefined>> {
    return this.#calls.add(() => this.#take());
  }

  /** Also ends a `next` that is waiting. */
  return(): Promise<IteratorResult<string, undefined>> {
    this.#isClosed = true;
    return this.next();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return();
  }

  async #take(): Promise<IteratorResult<string, undefined>> {
    try {
      for (let pause = FIRST_PAUSE; !this.#isClosed; ) {
        this.#interrupt.throwIfRequested();
        const value = this.#mayHaveCopy ? undefined : this.#file?.nextLine();
        if (value !== undefined) return { done: false, value };
        if (await this.#advance()) continue;
        await sleepAsync({ remaining: countDown(pause), interrupt: this.#interrupt });
        pause = Math.min(2 * pause, LONGEST_PAUSE);
      }
      return DONE;
    } catch (error) {
      this.#isClosed = true;
      throw error;
    } finally {
      if (this.#isClosed) this.#letGo();
    }
  }

  /** Whether anything has happened. */
  async #advance(): Promise<boolean> {
    const file = this.#file;
    try {
      if (file === undefined) {
        this.#file = await this.#succession.resume(this.#position, this.#wasTruncated);
        return this.#file !== undefined;
      }
      return await this.#advanceIn(file);
    } catch (error) {
      if (error instanceof Unsettled) return false;
      throw error;
    }
  }

  async #advanceIn(file: FollowedFile): Promise<boolean> {
    if (file.isFinished) {
      file.close();
      [this.#file, this.#next] = [this.#next, undefined];
      return true;
    }
    if (this.#mayHaveCopy) {
      const copy = await this.#succession.copyOf(file);
      this.#mayHaveCopy = false;
      if (copy) {
        this.#letGo();
        this.#file = copy;
      }
      return true;
    }
    const { status } = file;
    const finding = await file.read(this.#interrupt);
    if (finding === 'gone') {
      this.#letGo();
      this.#wasTruncated = true;
    } else if (file.status !== status && this.#succession.isUnread(file)) {
      this.#mayHaveCopy = true;
    } else if (finding === 'end' && this.#next) {
      file.finish();
    } else if (finding === 'end') {
      // If there is one, this file is read once more, for what was written just before the change.
      this.#next = await this.#succession.after(file);
      return this.#next !== undefined;
    }
    return true;
  }

  #letGo(): void {
    this.#position = this.position;
    const files = [this.#file, this.#next];
    [this.#file, this.#next] = [undefined, undefined];
    for (const file of files) file?.close();
  }
}

/**
 * The lines of a file as they are written, as `tail -F` gives them. It waits for a line's end and
 * for a missing file, follows the path through rotations, and starts over after a truncation. It
 * ends only when the loop is left, or by throwing the reason of `signal`.
 *
 * @example
 * ```js
 * import { FilesystemUtil, followLines } from 'keelson';
 *
 * FilesystemUtil.writeFileAtomic('app.log', 'starting\nready\n');
 * for await (const line of followLines('app.log', { from: 'start' })) {
 *   if (line === 'ready') break;
 * }
 * ```
 */
export function followLines(path: PathLike, options?: FollowOptions): LineFollower {
  const checked = checkOptions(options, [...LINE_KEYS, 'from', 'signal']);
  const { from = 'end', signal } = checked;
  const settings = toLineSettings(checked);
  const interrupt = toInterrupt(signal);
  const anchored = Buffer.from(new Anchor(toPath('path', path)).path);
  const position =
    from === 'start' || from === 'end'
      ? positionNow(anchored, from, settings)
      : checkPosition('options.from', from);
  return new Follower(new Succession(anchored, settings), position, interrupt);
}
