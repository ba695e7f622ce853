// A followed file that gzip has compressed. It is unpacked as it is read.

import { builtin } from '../../../core/builtins.js';
import { hasCode } from '../../../core/errors.js';
import type { Interrupt } from '../../../core/waiting/interrupt.js';
import { showPath } from '../../../fs/arguments.js';
import { readRange } from '../../../fs/descriptors.js';
import { close } from '../../../fs/open.js';
import { InputBuffer } from '../../input-buffer.js';
import { SAMPLE_SIZE } from '../../lines/sniffing.js';
import type { LineSettings } from '../../options.js';
import { warnOfGap } from '../rotation/gaps.js';
import { type Generation, openGeneration, unpackStart } from '../rotation/generations.js';
import { HEAD_SIZE, TAIL_SIZE } from '../rotation/position.js';
import {
  type Beginning,
  BLOCK_SIZE,
  beginsWithHole,
  FollowedFile,
  lengthOfHole,
  type Reading,
} from './followed-file.js';

/** Deflate packs at most about 1,000 bytes into one, which bounds the memory for a block. */
const PACKED_BLOCK_SIZE = 16_384;

/** Takes all that zlib gives, since a stream that fails drops what it has not handed over yet. */
class Unpacker {
  /** Whether the file has ended before its data did. */
  isDamaged = false;
  readonly #fd: number;
  readonly #gunzip = builtin('zlib').createGunzip({ chunkSize: BLOCK_SIZE });
  readonly #blocks: Buffer[] = [];
  #packedOffset = 0;
  #wake = (): void => {};

  constructor(fd: number) {
    this.#fd = fd;
    this.#gunzip.on('data', (block: Buffer) => this.#blocks.push(block));
    this.#gunzip.on('error', () => {}).on('close', () => this.#wake());
  }

  /** `undefined` at the end. */
  async next(): Promise<Buffer | undefined> {
    const gunzip = this.#gunzip;
    while (this.#blocks.length === 0 && !gunzip.destroyed) {
      const start = this.#packedOffset;
      const packed = readRange(this.#fd, start, start + PACKED_BLOCK_SIZE);
      this.#packedOffset += packed.length;
      await new Promise<void>((wake) => {
        this.#wake = wake;
        if (packed.length > 0) gunzip.write(packed, () => wake());
        else gunzip.end();
      });
    }
    const { errored } = gunzip;
    if (errored && !hasCode(errored, 'Z_BUF_ERROR', 'Z_DATA_ERROR')) throw errored;
    this.isDamaged = errored !== null;
    return this.#blocks.shift();
  }

  close(): void {
    this.#gunzip.destroy();
  }
}

/** To a line reader it is a file, whose offsets are those of the unpacked bytes. */
class UnpackedInput extends InputBuffer {
  readonly #start: Buffer;
  #endOffset: number;

  constructor(fd: number, start: Buffer, offset: number) {
    super(fd, true, 0, BLOCK_SIZE);
    this.#start = start;
    this.#endOffset = offset;
  }

  override position(): number {
    return this.#endOffset - this.length;
  }

  override readStart(size: number): Buffer {
    return this.#start.subarray(0, size);
  }

  override append(bytes: Buffer): void {
    super.append(bytes);
    this.#endOffset += bytes.length;
  }
}

export class PackedFile extends FollowedFile {
  readonly isPacked = true;
  readonly #path: Buffer;
  readonly #input: UnpackedInput;
  readonly #unpacker: Unpacker;
  #hasWarned = false;

  /** Unpacks up to `from`, or to the end of a shorter file. */
  static async open(
    generation: Generation,
    from: number,
    settings: LineSettings,
    interrupt: Interrupt,
  ): Promise<PackedFile> {
    const fd = openGeneration(generation);
    const unpacker = new Unpacker(fd);
    try {
      const start = unpackStart(fd, Math.max(SAMPLE_SIZE, HEAD_SIZE));
      const hasHole = from === 0 && beginsWithHole(start, settings);
      let offset = 0;
      let before: Buffer = Buffer.alloc(0);
      let rest: Buffer = Buffer.alloc(0);
      while (hasHole ? rest.length === 0 : offset < from) {
        interrupt.throwIfRequested();
        const block = await unpacker.next();
        if (!block) break;
        const count = hasHole
          ? lengthOfHole(block, settings)
          : Math.min(block.length, from - offset);
        const skipped = block.subarray(Math.max(count - TAIL_SIZE, 0), count);
        before = Buffer.concat([before, skipped]).subarray(-TAIL_SIZE);
        offset += count;
        rest = block.subarray(count);
      }
      const input = new UnpackedInput(fd, start, offset);
      const beginning = { offset, head: start.subarray(0, HEAD_SIZE), before };
      const file = new PackedFile(generation, input, unpacker, beginning, settings);
      file.#add(rest);
      return file;
    } catch (error) {
      unpacker.close();
      close(fd);
      throw error;
    }
  }

  private constructor(
    { path, status }: Generation,
    input: UnpackedInput,
    unpacker: Unpacker,
    beginning: Beginning,
    settings: LineSettings,
  ) {
    super(input, status, beginning, settings);
    this.#path = path;
    this.#input = input;
    this.#unpacker = unpacker;
  }

  async read(): Promise<Reading> {
    const block = await this.#unpacker.next();
    if (block) {
      this.#add(block);
      return 'more';
    }
    if (this.#unpacker.isDamaged && !this.#hasWarned) {
      this.#hasWarned = true;
      warnOfGap(`${showPath(this.#path)} is damaged`);
    }
    return 'end';
  }

  override close(): void {
    this.#unpacker.close();
    super.close();
  }

  #add(block: Buffer): void {
    this.#input.append(block);
    this.noteRead(block.length);
  }
}
