// A followed file that is not compressed, and so may grow or be truncated.

import { native } from '../../../core/addon.js';
import type { Interrupt } from '../../../core/waiting/interrupt.js';
import { readRange, seek } from '../../../fs/descriptors.js';
import { CR, InputBuffer } from '../../input-buffer.js';
import { LineCodec } from '../../lines/line-codec.js';
import { findMark } from '../../lines/marks.js';
import { TruncationCheck } from '../../lines/truncation-check.js';
import type { LineSettings } from '../../options.js';
import { WATCHING_INTERVAL } from '../rotation/gaps.js';
import { HEAD_SIZE, TAIL_SIZE } from '../rotation/position.js';
import {
  BLOCK_SIZE,
  beginsWithHole,
  FollowedFile,
  lengthOfHole,
  type Reading,
} from './followed-file.js';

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

function endOfLeadingHole(fd: number, settings: LineSettings): number {
  if (!beginsWithHole(readRange(fd, 0, 3), settings)) return 0;
  for (let start = 0; ; start += BLOCK_SIZE) {
    const length = lengthOfHole(readRange(fd, start, start + BLOCK_SIZE), settings);
    if (length < BLOCK_SIZE) return start + length;
  }
}

export class PlainFile extends FollowedFile {
  readonly isPacked = false;
  /** Whether the last read came so soon after the one before that little can have happened between. */
  wasWatched = false;
  readonly #input: InputBuffer;
  readonly #truncation: TruncationCheck;
  #hasCaughtUp = false;
  #lastRead = Date.now();

  /** Takes `fd` over. */
  constructor(fd: number, from: number, settings: LineSettings) {
    const status = native().status(fd);
    const offset = seek(fd, from || endOfLeadingHole(fd, settings));
    const input = new InputBuffer(fd, true, 0, BLOCK_SIZE);
    const truncation = new TruncationCheck(input, status);
    const head = readRange(fd, 0, HEAD_SIZE);
    truncation.examine(0);
    const before = readRange(fd, Math.max(offset - TAIL_SIZE, 0), offset);
    super(input, status, { offset, head, before }, settings);
    this.#input = input;
    this.#truncation = truncation;
  }

  async read(interrupt: Interrupt): Promise<Reading> {
    const now = Date.now();
    this.wasWatched = now - this.#lastRead <= WATCHING_INTERVAL;
    this.#lastRead = now;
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
    if (this.readUpTo === 0 && endOfLeadingHole(this.fd, this.settings) > 0) {
      input.end -= count;
      return 'gone';
    }
    this.noteRead(count);
    this.#hasCaughtUp = count === 0;
    this.status = status;
    return count > 0 ? 'more' : 'end';
  }
}
