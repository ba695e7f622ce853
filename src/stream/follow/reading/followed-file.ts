// One open file of a follower, and the whole lines in it.

import type { NativeStatus } from '../../../core/native-api/files.js';
import type { Interrupt } from '../../../core/waiting/interrupt.js';
import { close } from '../../../fs/open.js';
import type { InputBuffer } from '../../input-buffer.js';
import { LineCodec } from '../../lines/line-codec.js';
import { LineReader } from '../../lines/line-reader.js';
import { isPartOfMark } from '../../lines/marks.js';
import type { LineSettings } from '../../options.js';
import { statsOf } from '../rotation/generations.js';
import {
  checksum,
  type FollowPosition,
  HEAD_SIZE,
  POSITION_VERSION,
  startOf,
  TAIL_SIZE,
} from '../rotation/position.js';

export const BLOCK_SIZE = 65_536;

/** What a read has found. `'gone'`: what had been read is no longer in the file. */
export type Reading = 'more' | 'end' | 'gone';

/** Where in its file the reading begins. */
export interface Beginning {
  readonly offset: number;
  /** The file's first HEAD_SIZE bytes, or all of a shorter one. */
  readonly head: Buffer;
  /** Up to TAIL_SIZE bytes before `offset`. */
  readonly before: Buffer;
}

/** A writer that does not append goes on at its old offset after a truncation, and leaves NULs before it. */
export const beginsWithHole = (head: Buffer, { lineEnd }: LineSettings): boolean =>
  lineEnd !== 'nul' && head.subarray(0, 3).equals(Buffer.alloc(3));

/** How much of `block`, which begins inside such a hole, belongs to it. */
export function lengthOfHole(block: Buffer, { encoding, lineEnd }: LineSettings): number {
  if (block.equals(Buffer.alloc(block.length))) return block.length;
  const first = block.findIndex((byte) => byte !== 0);
  return first - (first % new LineCodec(encoding, false, lineEnd).unitSize);
}

export abstract class FollowedFile {
  /** Whether it is compressed, and so neither the log nor still written. */
  abstract readonly isPacked: boolean;
  readonly fd: number;
  /** As the last read found it. */
  status: NativeStatus;
  /** The rotated file before it, for a position at its start. */
  previous: FollowPosition | undefined;
  protected readonly settings: LineSettings;
  /** The offset of the input's end. */
  protected readUpTo: number;
  readonly #input: InputBuffer;
  readonly #reader: LineReader;
  /** What the file had when it was read, which it may no longer have. */
  #head: Buffer;
  #headChecksum: number | undefined;
  readonly #before: Buffer;
  readonly #born: number;

  /** Takes the input's descriptor over. */
  constructor(
    input: InputBuffer,
    status: NativeStatus,
    beginning: Beginning,
    settings: LineSettings,
  ) {
    this.fd = input.fd;
    this.status = status;
    this.settings = settings;
    this.readUpTo = beginning.offset;
    this.#input = input;
    this.#reader = new LineReader(input, settings);
    this.#reader.isGrowing = true;
    this.#head = beginning.head;
    this.#before = beginning.before;
    this.#born = statsOf(input.fd).birthtimeMs;
  }

  abstract read(interrupt: Interrupt): Promise<Reading>;

  /** The next whole line that has been read. */
  nextLine(): string | undefined {
    const reader = this.#reader;
    if (reader.taken === reader.lines.length) {
      reader.settle();
      const { bytes, start, end } = this.#input;
      const mayBeMark = reader.isGrowing && end - start < 4 && bytes[start] !== 0;
      if (mayBeMark && isPartOfMark(bytes.subarray(start, end))) return undefined;
      if (!reader.prepare(this.settings, true)) return undefined;
    }
    return reader.lines[reader.taken++];
  }

  /** While this is set, a last line needs no end. */
  set isFinished(isFinished: boolean) {
    this.#reader.isGrowing = !isFinished;
  }

  get isFinished(): boolean {
    return !this.#reader.isGrowing;
  }

  /** Whether it has read bytes that are in no line yet. Valid once `nextLine` has given none. */
  get hasUnfinishedLine(): boolean {
    return this.#input.length > 0;
  }

  /** After the last line that `nextLine` gave. */
  position(): FollowPosition {
    this.#reader.settle();
    const { id, modifiedMs, size } = this.status;
    const { bytes, start, length } = this.#input;
    const offset = this.readUpTo - length;
    if (offset === 0) {
      const { previous } = this;
      return {
        ...startOf(id, modifiedMs, this.#head),
        born: this.#born,
        ...(previous && { previous }),
      };
    }
    const recent = bytes.subarray(Math.max(start - TAIL_SIZE, 0), start);
    const tail =
      start < TAIL_SIZE ? Buffer.concat([this.#before, recent]).subarray(-TAIL_SIZE) : recent;
    if (offset >= HEAD_SIZE) this.#headChecksum ??= checksum(this.#head);
    return {
      version: POSITION_VERSION,
      id,
      offset,
      head: this.#headChecksum ?? checksum(this.#head.subarray(0, offset)),
      tail: checksum(tail),
      modified: modifiedMs,
      size: Math.max(this.readUpTo, this.isPacked ? 0 : size),
      born: this.#born,
    };
  }

  close(): void {
    close(this.fd);
  }

  /** After `count` bytes have been added to the input. */
  protected noteRead(count: number): void {
    if (this.readUpTo < HEAD_SIZE && count > 0) {
      const { bytes, end } = this.#input;
      const parts = [this.#head.subarray(0, this.readUpTo), bytes.subarray(end - count, end)];
      this.#head = Buffer.concat(parts, Math.min(this.readUpTo + count, HEAD_SIZE));
    }
    this.readUpTo += count;
  }
}
