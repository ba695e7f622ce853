import type { Interrupt } from '../../../core/waiting/interrupt.js';
import type { LineSettings } from '../../options.js';
import { type Generation, openGeneration } from '../rotation/generations.js';
import { type FollowPosition, holds } from '../rotation/position.js';
import type { FollowedFile } from './followed-file.js';
import { PackedFile } from './packed-file.js';
import { PlainFile } from './plain-file.js';

/** Opens the files of one follower. It throws `Unsettled` for one that has been renamed meanwhile. */
export class Opener {
  readonly #settings: LineSettings;
  readonly #interrupt: Interrupt;

  constructor(settings: LineSettings, interrupt: Interrupt) {
    this.#settings = settings;
    this.#interrupt = interrupt;
  }

  /** Takes the descriptor over. */
  openLive({ fd }: { readonly fd: number }, offset: number): PlainFile {
    return new PlainFile(fd, offset, this.#settings);
  }

  async open(generation: Generation, offset: number): Promise<FollowedFile> {
    if (generation.packing)
      return PackedFile.open(generation, offset, this.#settings, this.#interrupt);
    return new PlainFile(openGeneration(generation), offset, this.#settings);
  }

  /** `undefined` unless it has what had been read up to `position`. */
  async openAt(
    generation: Generation,
    position: FollowPosition,
  ): Promise<FollowedFile | undefined> {
    const file = await this.open(generation, position.offset);
    const { offset, tail } = file.position();
    const isSame = file.isPacked
      ? position.offset === 0 || (offset === position.offset && tail === position.tail)
      : holds(file.fd, position);
    if (isSame) return file;
    file.close();
    return undefined;
  }
}
