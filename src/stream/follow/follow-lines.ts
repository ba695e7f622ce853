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
import type { FollowedFile } from './reading/followed-file.js';
import { Opener } from './reading/opener.js';
import { PlainFile, startOfLastLine } from './reading/plain-file.js';
import { RenamedFiles } from './reading/renamed-files.js';
import { CLOCK_TICK } from './rotation/gaps.js';
import { openIfThere, Unsettled } from './rotation/generations.js';
import { checkPosition, type FollowPosition, startOf } from './rotation/position.js';
import { markBefore } from './rotation/steps.js';
import { Surroundings } from './rotation/surroundings.js';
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
/** A writer that is inside a line when its log is rotated gets this long to end it. */
const PATIENCE_WITH_HALF_LINE = 1000;
const MOST_LISTINGS = 100;

function latestRotated(path: Buffer): FollowPosition | undefined {
  for (let attempt = 1; ; attempt++) {
    try {
      const series = new Surroundings(path).usual();
      return markBefore({ series, index: series.files.length - 1 });
    } catch (error) {
      if (!(error instanceof Unsettled)) throw error;
      if (attempt === MOST_LISTINGS) return startOf('', Date.now(), new Uint8Array());
    }
  }
}

function positionNow(path: Buffer, from: 'start' | 'end', settings: LineSettings): FollowPosition {
  const fd = openIfThere(path);
  try {
    const position =
      fd === undefined
        ? startOf('', Date.now() - 2 * CLOCK_TICK, new Uint8Array())
        : new PlainFile(
            fd,
            from === 'end' ? startOfLastLine(fd, settings) : 0,
            settings,
          ).position();
    const previous = position.offset === 0 ? latestRotated(path) : undefined;
    return previous ? { ...position, previous } : position;
  } finally {
    if (fd !== undefined) close(fd);
  }
}

class Follower implements LineFollower {
  readonly #succession: Succession;
  readonly #interrupt: Interrupt;
  readonly #calls = new CallQueue();
  readonly #renamed: RenamedFiles;
  /** While no file is open. It has `renamed` only while those files are not open. */
  #position: FollowPosition;
  #hasSeenTruncation = false;
  #file: FollowedFile | undefined;
  /** Known to follow `#file`, which may still have lines. */
  #next: FollowedFile | undefined;
  /** What `#file` has read is held back until it is known that no copy comes before it. */
  #mayHaveCopy = false;
  #isClosed = false;

  constructor(
    path: Buffer,
    position: FollowPosition,
    settings: LineSettings,
    interrupt: Interrupt,
  ) {
    const opener = new Opener(settings, interrupt);
    this.#succession = new Succession(path, opener);
    this.#renamed = new RenamedFiles(opener);
    this.#position = position;
    this.#interrupt = interrupt;
  }

  get position(): FollowPosition {
    const position = this.#file?.position() ?? this.#position;
    const renamed = this.#renamed.positions;
    return renamed.length > 0 ? { ...position, renamed } : position;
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
        const value =
          this.#renamed.nextLine() ?? (this.#mayHaveCopy ? undefined : this.#file?.nextLine());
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
      if (this.#isClosed) this.#close();
    }
  }

  /** Whether anything has happened. */
  async #advance(): Promise<boolean> {
    const file = this.#file;
    try {
      if (await this.#renamed.read(this.#interrupt)) return true;
      return await (file ? this.#advanceIn(file) : this.#resume());
    } catch (error) {
      if (error instanceof Unsettled) return false;
      throw error;
    }
  }

  async #resume(): Promise<boolean> {
    const { renamed, ...position } = this.#position;
    if (renamed) {
      await this.#renamed.restore(this.#position, this.#succession.look());
      this.#position = position;
      return true;
    }
    this.#file = await this.#succession.resume(position, this.#hasSeenTruncation);
    await this.#renamed.addEmpty(this.#succession.takePassedEmpty());
    return this.#file !== undefined;
  }

  async #advanceIn(file: FollowedFile): Promise<boolean> {
    if (file.isFinished) {
      this.#renamed.add(file);
      [this.#file, this.#next] = [this.#next, undefined];
      await this.#renamed.addEmpty(this.#succession.takePassedEmpty());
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
      const { offset, size = 0 } = this.#position;
      this.#hasSeenTruncation = file instanceof PlainFile && file.wasWatched && size <= offset;
    } else if (file.status !== status && this.#succession.isUnread(file)) {
      this.#mayHaveCopy = true;
    } else if (finding === 'end' && this.#next) {
      const idleTime = Math.abs(Date.now() - file.status.modifiedMs);
      file.isFinished = !file.hasUnfinishedLine || idleTime >= PATIENCE_WITH_HALF_LINE;
      return file.isFinished;
    } else if (finding === 'end') {
      // If there is one, this file is read once more, for what was written just before the change.
      this.#next = await this.#succession.after(file);
      return this.#next !== undefined;
    }
    return true;
  }

  #close(): void {
    const { position } = this;
    this.#letGo();
    this.#renamed.close();
    this.#position = position;
  }

  #letGo(): void {
    this.#position = this.#file?.position() ?? this.#position;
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
  return new Follower(anchored, position, settings, interrupt);
}
