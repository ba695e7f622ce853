import { native } from '../core/addon.js';
import { isWindows } from '../core/builtins.js';
import type { ResourceId } from '../core/native-api/threads.js';
import type { Interrupt } from '../core/waiting/interrupt.js';
import { runTask } from '../core/waiting/tasks.js';
import { longestBlock } from '../core/waiting/waits.js';
import { readRange, seek, transfer } from '../fs/descriptors.js';

export const CR = 0x0d;
export const LF = 0x0a;
export const USUAL_BUFFER_SIZE = 64 * 1024;

const LARGE_FILE = 1024 * 1024;
const LARGE_BUFFER_SIZE = 2 * 1024 * 1024; // A huge page, where the file system has them.
const FIRST_READ = 16 * 1024;
/** How much of what has been read is kept for putting back, where seeking cannot fetch it. */
const HISTORY = 64;

/** Bytes that have been read ahead, as they are on disk, so that positions need no translation. */
export class InputBuffer {
  readonly fd: number;
  readonly isSeekable: boolean;
  bytes: Buffer = Buffer.alloc(0);
  /** The unread bytes are those from `start` up to `end`. */
  start = 0;
  end = 0;
  readonly #readSize: number;
  readonly #isFile: boolean;
  readonly #isMapped: boolean;
  readonly #firstReadSize: number;
  /** Since the last seek or write. Reads grow with it, so that random access copies little. */
  #readInOrder = 0;
  #task: ResourceId | undefined;

  /** `fileSize` is `undefined` for anything but a regular file. */
  constructor(
    fd: number,
    isSeekable: boolean,
    fileSize: number | undefined,
    bufferSize: number | undefined,
  ) {
    const isLarge = (fileSize ?? 0) >= LARGE_FILE;
    this.#isFile = fileSize !== undefined;
    this.fd = fd;
    this.isSeekable = isSeekable;
    this.#readSize = bufferSize ?? (isLarge ? LARGE_BUFFER_SIZE : USUAL_BUFFER_SIZE);
    this.#firstReadSize = bufferSize ?? (isSeekable ? FIRST_READ : this.#readSize);
    // Windows would not let others truncate the file during a mapped read.
    this.#isMapped = isLarge && !isWindows && !process.env.KEELSON_NO_MAPPING;
  }

  get length(): number {
    return this.end - this.start;
  }

  get isBusy(): boolean {
    return this.#task !== undefined;
  }

  /** Where in the file the next unread byte is. */
  position(): number {
    // A device such as /dev/zero stays at 0 however much is read.
    return Math.max(0, seek(this.fd, 0, 'current') - this.length);
  }

  /** Up to `size` of the file's first bytes. */
  readStart(size: number): Buffer {
    return readRange(this.fd, 0, size);
  }

  /** Adds bytes that come from elsewhere, no more than one read would. */
  append(bytes: Buffer): void {
    const room = this.#makeRoom(bytes.length);
    this.end += bytes.copy(room);
  }

  /** Reads once more. Returns `false` at the end of the file, which may still grow. */
  fill(): boolean {
    const { size, mayMap } = this.#nextRead();
    const room = this.#makeRoom(size);
    if (!this.isSeekable) this.#awaitInput();
    const fromFile = this.#isFile ? native().readFile(this.fd, room, mayMap) : undefined;
    const count = fromFile ?? transfer('read', this.fd, room);
    this.end += count;
    this.#readInOrder += count;
    return count > 0;
  }

  async fillAsync(interrupt: Interrupt): Promise<boolean> {
    const { size, mayMap } = this.#nextRead();
    const start = (): ResourceId => {
      this.#task = native().startRead(this.fd, size, this.#isFile, mayMap);
      return this.#task;
    };
    try {
      const count = await runTask<number>(interrupt, start, this.#makeRoom(size));
      this.end += count;
      this.#readInOrder += count;
      return count > 0;
    } finally {
      this.#task = undefined;
    }
  }

  /** Makes a pending `fillAsync` end soon. */
  cancel(): void {
    try {
      if (this.#task !== undefined) native().cancelTask(this.#task);
    } catch {
      // It has just ended by itself.
    }
  }

  /** Whether `count` unread bytes could be had. */
  fillTo(count: number): boolean {
    while (this.length < count) if (!this.fill()) return false;
    return true;
  }

  discard(): void {
    this.start = 0;
    this.end = 0;
    this.#readInOrder = 0;
  }

  /** Gives the unread bytes back to the file, if it can take them. */
  giveBack(): void {
    if (!this.isSeekable) return;
    if (this.length > 0) seek(this.fd, -this.length, 'current');
    this.discard();
  }

  /** Tries to have `count` bytes before the unread ones. */
  recall(count: number): void {
    if (this.start >= count || !this.isSeekable) return;
    const position = this.position();
    const behind = Math.min(position, HISTORY);
    if (behind <= this.start) return;
    const unread = Buffer.from(this.bytes.subarray(this.start, this.end));
    seek(this.fd, position - behind);
    this.discard();
    if (this.fillTo(behind + unread.length)) {
      this.start = behind;
      this.bytes.set(unread, behind); // Some of them may have been put back, and differ.
    } else {
      seek(this.fd, position);
      this.discard();
    }
  }

  /** A worker that is blocked in a read cannot be terminated, and holds up the process's exit. */
  #awaitInput(): void {
    const limit = longestBlock();
    if (limit === Number.POSITIVE_INFINITY) return;
    while (!native().waitUntilReady(this.fd, false, limit) && native().allows(this.fd, false));
  }

  /** The sizes add up to powers of two, which keeps the large ones aligned. */
  #nextRead(): { size: number; mayMap: boolean } {
    const size = Math.min(Math.max(this.#firstReadSize, this.#readInOrder), this.#readSize);
    return { size, mayMap: this.#isMapped && size >= USUAL_BUFFER_SIZE };
  }

  /** Doubles for a long line, which keeps its time linear, and shrinks again after it. */
  #makeRoom(size: number): Buffer {
    const isOversized = this.bytes.length > 8 * (HISTORY + this.length + this.#readSize);
    if (isOversized || this.end + this.#readSize > this.bytes.length) {
      const from = Math.max(0, this.start - HISTORY);
      const kept = this.bytes.subarray(from, this.end);
      if (isOversized || kept.length + this.#readSize > this.bytes.length) {
        this.bytes = Buffer.allocUnsafeSlow(2 * (kept.length + HISTORY) + this.#readSize);
      }
      this.bytes.set(kept);
      this.start -= from;
      this.end -= from;
    }
    return this.bytes.subarray(this.end, this.end + size);
  }
}
