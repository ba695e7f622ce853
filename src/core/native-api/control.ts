import type { SystemError } from '../system-error.js';
import type { ResourceId } from './threads.js';

export interface Delivery {
  /** If present, there is no message. */
  readonly failure?: SystemError;
  readonly text: Buffer;
  readonly isTooLong: boolean;
  readonly sender: number;
  /** Empty unless the sender waits for a reply. */
  readonly token: string;
}

export interface ControlApi {
  /** The channel is mailed whenever its queue stops being empty. Releasing it removes the pipe. */
  startChannel(name: string, allowsAdministrators: boolean, isSole: boolean): ResourceId;
  takeMessage(channel: ResourceId): Delivery | undefined;
  sendReply(channel: ResourceId, sender: number, token: string, data: string): void;
  /** Makes the channel's thread request the exit itself on `word`; without one, no longer. */
  setStopCommand(channel: ResourceId, word?: string, reason?: string, reply?: string): void;
  /** Returns once what has been sent so far is in the queue. */
  catchUpChannel(channel: ResourceId): void;
  longestMessage(): number;

  connectPipe(name: string, token?: string): ResourceId;
  /** `false` if the server is behind. */
  trySend(client: ResourceId, data: string): boolean;
  /** Whether a channel would take what is sent for the rest of another writer's unfinished line. */
  mayContinueLine(client: ResourceId): boolean;
  /** What has arrived, perhaps nothing. Throws EPIPE once nothing more can. */
  receiveReply(client: ResourceId): Buffer;
  /** The second pipe that a channel opens for STOP when its queue is full. */
  bypassOfPipe(name: string): string;
  hasPipeServer(name: string): boolean;
  /** Creates it if need be. Its errors advise to set `variable`. */
  makePrivateFolder(path: string, variable: string): void;
}
