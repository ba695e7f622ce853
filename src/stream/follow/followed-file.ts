// One open file of a follower, and the whole lines in it.

import { native } from '../../core/addon.js';
import type { NativeStatus } from '../../core/native-api/files.js';
import type { Interrupt } from '../../core/waiting/interrupt.js';
import { readRange, seek } from '../../fs/descriptors.js';
import { close } from '../../fs/open.js';
import { CR, InputBuffer } from '../input-buffer.js';
import { LineCodec } from '../lines/line-codec.js';
import { LineReader } from '../lines/line-reader.js';
import { findMark, isPartOfMark } from '../lines/marks.js';
import { TruncationCheck } from '../lines/truncation-check.js';
import type { LineSettings } from '../options.js';
import {
  checksum,
  type FollowPosition,
  HEAD_SIZE,
  POSITION_VERSION,
  TAIL_SIZE,
} from './position.js';

const BLOCK_SIZE = 65_536;

/** Where the line begins that has no end yet; the file's size if there is none. */
export function startOfLastLine(
  fd: number,
  { encoding, lineEnd, maxLineLength }: LineSettings,
): number {
  const codec = new LineCodec(findMark(readRange(fd, 0, 4))?.encoding ?? encoding, false, lineEnd);
  const { unitSize } = codec;
  const { size } = native().status(fd);
  const last = size - (size % unitSize);
  for (let end = last; end > 0; end -= BLOCK_SIZE) {
    if (last - end > maxLineLength) return end; // Reading on from here says that it is too long.
    const start = Math.max(end - BLOCK_SIZE, 0);
    const bytes = readRange(fd, start, end);
    for (let at = end - start - unitSize; at >= 0; at -= unitSize) {
      if (codec.findEnd(bytes, at, at + unitSize) === at) {
        const mayGetLf = start + at + unitSize === last && codec.unitAt(bytes, at) === CR;
        if (!mayGetLf) return start + at + unitSize;
      }
    }
  }
  return 0;
}

/** A writer that does not append goes on at its old offset after a truncation, and leaves NULs before it. */
function endOfLeadingHole(fd: number, { encoding, lineEnd }: LineSettings): number {
  if (lineEnd === 'nul' || !readRange(fd, 0, 3).equals(Buffer.alloc(3))) return 0;
  const { unitSize } = new LineCodec(encoding, false, lineEnd);
  const zeros = Buffer.alloc(BLOCK_SIZE);
  for (let start = 0; ; start += BLOCK_SIZE) {
    const block = readRange(fd, start, start + BLOCK_SIZE);
    if (block.equals(zeros)) continue;
    const first = block.findIndex((byte) => byte !== 0);
    return start + (first < 0 ? block.length : first - (first % unitSize));
  }
}

export class FollowedFile {
  readonly fd: number;
  readonly id: string;
  /** Whether `fd` is a copy of the compressed file that `id` names. */
  readonly isUnpacked: boolean;
  /** As the last read found it. */
  status: NativeStatus;
  readonly #settings: LineSettings;
  readonly #input: InputBuffer;
  readonly #reader: LineReader;
  readonly #truncation: TruncationCheck;
  /** The offset of the input's end. */
  #readUpTo: number;
  /** What the file had when it was read, which it may no longer have. */
  #head: Buffer;
  #headChecksum: number | undefined;
  /** What came before the first byte that was read. */
  readonly #before: Buffer;
  #hasCaughtUp = false;

  /** Takes `fd` over. `status` is that of the file that it stands for, if it is a copy. */
  constructor(
    fd: number,
    from: number,
    settings: LineSettings,
    status: NativeStatus = native().status(fd),
  ) {
    const offset = from || endOfLeadingHole(fd, settings);
    this.fd = fd;
    this.isUnpacked = status.id !== native().status(fd).id;
    this.id = status.id;
    this.status = status;
    this.#settings = settings;
    this.#input = new InputBuffer(fd, true, 0, BLOCK_SIZE);
    this.#reader = new LineReader(this.#input, settings);
    this.#reader.isGrowing = true;
    this.#truncation = new TruncationCheck(this.#input, native().status(fd));
    this.#head = readRange(fd, 0, Math.min(offset, HEAD_SIZE));
    this.#readUpTo = seek(fd, offset);
    this.#truncation.examine(0);
    this.#before = readRange(fd, Math.max(offset - TAIL_SIZE, 0), offset);
  }

  /** The next whole line that has been read. */
  nextLine(): string | undefined {
    const reader = this.#reader;
    if (reader.taken === reader.lines.length) {
      reader.settle();
      const { bytes, start, end } = this.#input;
      const mayBeMark = reader.isGrowing && end - start < 4 && bytes[start] !== 0;
      if (mayBeMark && isPartOfMark(bytes.subarray(start, end))) return undefined;
      if (!reader.prepare(this.#settings, true)) return undefined;
    }
    return reader.lines[reader.taken++];
  }

  /** From now on, a last line needs no end. */
  finish(): void {
    this.#reader.isGrowing = false;
  }

  get isFinished(): boolean {
    return !this.#reader.isGrowing;
  }

  /** `'gone'` if what has been read is no longer in the file. */
  async read(interrupt: Interrupt): Promise<'more' | 'end' | 'gone'> {
    const status = native().status(this.fd);
    const isAsBefore =
      status.size === this.status.size && status.modifiedMs === this.status.modifiedMs;
    if (this.#hasCaughtUp && isAsBefore) return 'end';
    const input = this.#input;
    const lengthBefore = input.length;
    await input.fillAsync(interrupt);
    const count = input.length - lengthBefore;
    if (this.#truncation.examine(count) === 'gone') return 'gone';
    // After the read, since the hole may have appeared while that was under way.
    if (this.#readUpTo === 0 && endOfLeadingHole(this.fd, this.#settings) > 0) {
      input.end -= count;
      return 'gone';
    }
    if (this.#readUpTo < HEAD_SIZE) {
      const fresh = input.bytes.subarray(input.end - count, input.end);
      this.#head = Buffer.concat([this.#head, fresh.subarray(0, HEAD_SIZE - this.#readUpTo)]);
    }
    this.#readUpTo += count;
    this.#hasCaughtUp = count === 0;
    if (status.id === this.id) this.status = status;
    return count > 0 ? 'more' : 'end';
  }

  /** After the last line that `nextLine` gave. */
  position(): FollowPosition {
    this.#reader.settle();
    const { bytes, start, length } = this.#input;
    const offset = this.#readUpTo - length;
    const recent = bytes.subarray(Math.max(start - TAIL_SIZE, 0), start);
    const tail =
      start < TAIL_SIZE ? Buffer.concat([this.#before, recent]).subarray(-TAIL_SIZE) : recent;
    if (offset >= HEAD_SIZE) this.#headChecksum ??= checksum(this.#head);
    const head = this.#headChecksum ?? checksum(this.#head.subarray(0, offset));
    return {
      version: POSITION_VERSION,
      id: this.id,
      offset,
      head,
      tail: checksum(tail),
      modified: this.status.modifiedMs,
    };
  }

  close(): void {
    close(this.fd);
  }
}
