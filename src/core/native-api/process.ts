import type { ResourceId } from './threads.js';

/** What a tree has come to. native/keeper/protocol.h has the keeper's part of it. */
export interface TreeOutcome {
  /** The command's exit code, or -1. */
  readonly code: number;
  /** The number of the signal that ended the command, or 0. */
  readonly signal: number;
  /** Why the tree was ended: 0 for the command's end, 1 for a stop and 2 for the time-out. */
  readonly cause: 0 | 1 | 2;
  readonly hasSurvivors: boolean;
  readonly isOutputHeld: boolean;
  readonly stdout: string;
  readonly stderr: string;
  readonly hasStdoutOverflowed: boolean;
  readonly hasStderrOverflowed: boolean;
}

/** native/core/process/keeper_link.h has the contracts. */
export interface ProcessApi {
  /** `id` is mailed when the tree is over. The keeper gets `descriptors`, other than those of -1. */
  openKeeperLink(
    input: string | Uint8Array | undefined,
    capturesStdout: boolean,
    capturesStderr: boolean,
    maxBuffer: number,
  ): { id: ResourceId; descriptors: number[] };
  /** Follows the start of the keeper. `program` is for the error if the command cannot start. */
  beginTree(link: ResourceId, program: string): void;
  /** Blocks until the command has started, and gives its id; `undefined` if it could not start. */
  awaitCommand(link: ResourceId): number | undefined;
  stopTree(link: ResourceId): void;
  /** Stops the trees of every thread, and tells whether they are all over. */
  stopAllTrees(): boolean;
  /** Sleeps at most `limit` ms, while `stopWord` is 0. Tells whether the tree is over. */
  waitForTree(link: ResourceId, limit: number, stopWord?: Int32Array): boolean;
  /** Throws if the command could not start. `undefined` if the keeper was killed. */
  takeTreeOutcome(link: ResourceId): TreeOutcome | undefined;
  /** `keeperToReap` is the id of a keeper that the runtime will not wait for. */
  closeKeeperLink(link: ResourceId, keeperToReap?: number): void;
}
