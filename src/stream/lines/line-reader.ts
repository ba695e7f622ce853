import { CR, type InputBuffer, LF } from '../input-buffer.js';
import type { LineSettings } from '../options.js';
import { EncodingCheck } from './encoding-check.js';
import { LineCodec } from './line-codec.js';
import {
  invalidBytes,
  markInsideLine,
  mixedEncodings,
  oddPosition,
  type Place,
  tooLong,
  unmarkedUtf16,
  utf32,
} from './line-errors.js';
import { beforeLaterMark, findMark, isPartOfMark, type Mark, mayStartMark } from './marks.js';
import { countAsciiUnits, guessUnmarkedUtf16, SAMPLE_SIZE } from './sniffing.js';

const FIRST_BLOCK = 256;
const LARGEST_BLOCK = 64 * 1024;
/** A CRLF in UTF-16. */
const LONGEST_END = 4;

/**
 * Decodes the lines of an input buffer, a block at a time. The input does not move with each line
 * that is taken, but when `settle` is called. It never reads by itself, so that blocking and async
 * callers share it.
 */
export class LineReader {
  /** The block's lines, of which those from `taken` on are still to be handed out. */
  lines: string[] = [];
  taken = 0;
  /** What the block was decoded with. */
  settings: LineSettings;
  /** Whether a CR at the very end may yet get its LF, and so ends no line so far. */
  isGrowing = false;
  readonly #input: InputBuffer;
  #codec = new LineCodec('utf-8', true, 'any');
  #check = new EncodingCheck();
  /** Of the block's lines, how many the input has moved past; and its bytes from there on. */
  #settled = 0;
  #blockBytesLeft = 0;
  /** It grows, so that lines mixed with other reads are not each decoded many times. */
  #blockSize = 0;
  /** How many unread bytes are known to hold no line end. */
  #searched = 0;
  #linesBefore = 0;
  #hasBegun = false;
  #mark: Mark | undefined;
  /** The last mark that was met after the start, so that a seek beyond it keeps its encoding. */
  #laterMark: { readonly mark: Mark; readonly offset: number } | undefined;
  /** The last line ended with a CR that was the last byte at the time. */
  #mayOweLf = false;

  constructor(input: InputBuffer, settings: LineSettings) {
    this.#input = input;
    this.settings = settings;
  }

  /** Moves the input past the lines that have been taken. */
  settle(): void {
    if (this.#settled === this.taken) return;
    const input = this.#input;
    const blockEnd = input.start + this.#blockBytesLeft;
    if (this.taken === this.lines.length) {
      input.start = blockEnd;
      this.#mayOweLf =
        this.#codec.lineEnd === 'any' &&
        this.#codec.unitAt(input.bytes, blockEnd - this.#codec.unitSize) === CR &&
        input.length < this.#codec.unitSize;
    } else {
      for (let line = this.#settled; line < this.taken; line++) {
        const lineEnd = this.#codec.findEnd(input.bytes, input.start, blockEnd);
        input.start = this.#codec.pastEnd(input.bytes, lineEnd, blockEnd);
      }
    }
    this.#linesBefore += this.taken - this.#settled;
    this.#settled = this.taken;
    this.#blockBytesLeft = blockEnd - input.start;
  }

  /** Settles and forgets the block, before the input is used in another way. */
  yieldInput(): void {
    if (this.lines.length > 0) this.#dropBlock();
    this.#blockSize = 0;
    this.#searched = 0;
  }

  /** After a seek or a write. */
  restart(): void {
    this.#linesBefore = 0;
    this.#hasBegun = false;
    this.#check = new EncodingCheck();
    this.#mayOweLf = false;
  }

  /** Skips the LF of a CRLF that came in two parts. Returns `false` if that needs more input. */
  finishLineEnd(): boolean {
    if (!this.#mayOweLf) return true;
    const input = this.#input;
    if (input.length < this.#codec.unitSize) return false;
    if (this.#codec.unitAt(input.bytes, input.start) === LF) input.start += this.#codec.unitSize;
    this.#mayOweLf = false;
    return true;
  }

  /**
   * Makes lines ready to be taken. Returns `false` if that needs more input, or there is none. If
   * the input `isCutOff`, what has no end is no line.
   */
  prepare(settings: LineSettings, isAtEnd: boolean, isCutOff = false): boolean {
    if (settings !== this.settings) this.yieldInput();
    this.settings = settings;
    if (this.taken < this.lines.length) return true;
    this.#dropBlock();
    if (!this.finishLineEnd() || !(this.#hasBegun || this.#begin(isAtEnd))) return false;
    if (!this.#skipMarks(isAtEnd)) return false;
    const { lineEnd } = settings;
    const encoding = this.#encoding;
    const isFatal = settings.onInvalid === 'throw';
    const codec = this.#codec;
    if (encoding !== codec.encoding || isFatal !== codec.isFatal || lineEnd !== codec.lineEnd) {
      this.#codec = new LineCodec(encoding, isFatal, lineEnd);
      this.#searched = 0;
    }
    return this.#input.length > 0 && this.#decodeBlock(isAtEnd, isCutOff);
  }

  /** Of the next line. */
  place(): Place {
    const input = this.#input;
    return { line: this.#linesBefore + 1, offset: input.isSeekable ? input.position() : undefined };
  }

  get #encoding(): string {
    return this.#mark?.encoding ?? this.settings.encoding;
  }

  #sample(): Buffer {
    const { bytes, start, end } = this.#input;
    return bytes.subarray(start, Math.min(end, start + SAMPLE_SIZE));
  }

  #dropBlock(): void {
    this.settle();
    this.lines = [];
    this.taken = 0;
    this.#settled = 0;
  }

  /** Reads the mark, wherever in the file the lines begin, and skips it if it is next. */
  #begin(isAtEnd: boolean): boolean {
    const input = this.#input;
    const position = input.isSeekable ? input.position() : 0;
    let head = this.#sample();
    if (position > 0) {
      head = input.readStart(SAMPLE_SIZE);
    } else if (head.length === 0) {
      return false; // A file that is still empty may yet get a mark.
    } else if (!isAtEnd && (input.isSeekable ? head.length < SAMPLE_SIZE : isPartOfMark(head))) {
      return false;
    }
    if (position < (this.#laterMark?.offset ?? 0)) this.#laterMark = undefined;
    const { mark = findMark(head), offset = 0 } = this.#laterMark ?? {};
    this.#mark = mark;
    if (mark?.encoding.startsWith('utf-32')) throw utf32(this.place());
    if (mark?.encoding.startsWith('utf-16') && (position - offset) % 2 === 1) {
      throw oddPosition(this.place());
    }
    const { encoding, onInvalid, lineEnd } = this.settings;
    if (!mark && onInvalid === 'throw' && lineEnd !== 'nul' && !encoding.startsWith('utf-16')) {
      const guess = guessUnmarkedUtf16(beforeLaterMark(head), encoding === 'utf-8');
      if (guess) throw unmarkedUtf16(this.place(), guess);
    }
    if (position === 0) input.start += mark?.bytes.length ?? 0;
    this.#hasBegun = true;
    return true;
  }

  /**
   * A mark at the start of a line begins another file that was joined to this one, and sets its
   * encoding. Returns `false` if telling needs more input.
   */
  #skipMarks(isAtEnd: boolean): boolean {
    const input = this.#input;
    while (
      input.length > 0 &&
      mayStartMark(input.bytes[input.start]) &&
      this.settings.lineEnd !== 'nul'
    ) {
      const sample = this.#sample();
      const mark = findMark(sample);
      if (!isAtEnd && isPartOfMark(sample) && sample[0] !== 0) return false;
      if (mark === undefined) break;
      if (mark.encoding.startsWith('utf-32')) {
        if (this.settings.onInvalid === 'throw') throw utf32(this.place());
        break;
      }
      // In narrow text, the two bytes of a UTF-16 mark may as well be damage.
      const isInDoubt = mark.encoding !== 'utf-8' && !this.#encoding.startsWith('utf-16');
      if (isInDoubt && countAsciiUnits(sample, mark.encoding) === 0 && sample.length > 2) {
        const hasLine = !input.isSeekable && sample.subarray(0, -1).includes(LF);
        return isAtEnd || hasLine || sample.length === SAMPLE_SIZE;
      }
      input.start += mark.bytes.length;
      this.#mark = mark;
      this.#searched = 0;
      if (input.isSeekable) this.#laterMark = { mark, offset: input.position() };
    }
    return true;
  }

  #decodeBlock(isAtEnd: boolean, isCutOff: boolean): boolean {
    const { bytes, start, end, isSeekable } = this.#input;
    const codec = this.#codec;
    const { unitSize } = codec;
    const { maxLineLength } = this.settings;
    let limit = end - ((end - start) % unitSize);
    // In a file, an LF after a last CR costs no wait, and the position must not fall between them.
    const waitsAfterCr = codec.lineEnd === 'lf' || (codec.lineEnd === 'any' && isSeekable);
    if (
      waitsAfterCr &&
      (!isAtEnd || this.isGrowing) &&
      codec.unitAt(bytes, limit - unitSize) === CR
    ) {
      limit = Math.max(start, limit - unitSize);
    }

    const firstEnd = codec.findEnd(bytes, start + this.#searched, limit);
    this.#searched = firstEnd - start;
    if (this.#searched > maxLineLength) {
      this.#refuseMixture(firstEnd);
      throw tooLong(this.place(), maxLineLength);
    }
    // Whether an end is that of UTF-16 shows only in the bytes after it.
    const lacksBytes = isSeekable && unitSize === 1 && end - firstEnd < LONGEST_END;
    if ((firstEnd === limit || lacksBytes) && !isAtEnd) return false;
    if (firstEnd === limit && (isCutOff || this.isGrowing)) return false;

    const reach = Math.min(limit, start + Math.min(this.#blockSize, maxLineLength));
    let lastEnd = firstEnd === limit ? end : codec.findLastEnd(bytes, firstEnd, reach);
    let lines = firstEnd < lastEnd && firstEnd < limit ? this.#splitSeveral(lastEnd) : undefined;
    if (lines === undefined) {
      // The good lines before a bad one are still handed out.
      if (firstEnd < lastEnd && firstEnd < limit) {
        this.#blockSize = 0;
        lastEnd = firstEnd;
      }
      lines = this.#splitOne(lastEnd, firstEnd < limit);
    }
    this.#check.note(codec, bytes.subarray(start, lastEnd));
    this.lines = lines;
    this.#searched = 0;
    this.#blockBytesLeft = codec.pastEnd(bytes, lastEnd, end) - start;
    this.#blockSize = Math.min(Math.max(FIRST_BLOCK, 2 * this.#blockSize), LARGEST_BLOCK);
    return true;
  }

  /** `undefined` if one of the lines needs a closer look. */
  #splitSeveral(lastEnd: number): string[] | undefined {
    const { bytes, start, end } = this.#input;
    const block = bytes.subarray(start, lastEnd);
    const reach = bytes.subarray(start, Math.min(end, lastEnd + LONGEST_END));
    return this.#check.isUniform(this.#codec, block, reach) ? this.#codec.split(block) : undefined;
  }

  #splitOne(lineEnd: number, hasEnd: boolean): string[] {
    const codec = this.#codec;
    const bytes = this.#input.bytes.subarray(this.#input.start, lineEnd);
    this.#refuseMixture(lineEnd);
    const lines = codec.split(bytes);
    if (lines === undefined) {
      const isProven = codec.encoding === 'utf-8' && this.#check.hasSeenUtf8;
      const evidence = this.#mark ? 'mark' : isProven ? 'earlier lines' : undefined;
      throw invalidBytes(this.place(), codec.encoding, { bytes, hasEnd, evidence });
    }
    // In a file without marks, U+FEFF is a character like any other.
    if (
      this.#mark &&
      codec.isFatal &&
      codec.lineEnd !== 'nul' &&
      (codec.unitSize === 2 ? /[\ufeff\ufffe]/ : /\ufeff/).test(lines[0] ?? '')
    ) {
      throw markInsideLine(this.place());
    }
    return lines;
  }

  #refuseMixture(lineEnd: number): void {
    const { bytes, start, end } = this.#input;
    const [line, after] = [bytes.subarray(start, lineEnd), bytes.subarray(lineEnd, end)];
    const mixture = this.#check.findMixture(this.#codec, line, after);
    if (mixture) throw mixedEncodings(this.place(), mixture);
  }
}
