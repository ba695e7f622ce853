import type { ResourceId } from './threads.js';

/**
 * native/core/shared has the meanings. `settings` are words that all members must agree on. An
 * object is mailed when its file was removed, and it has joined a new one.
 */
export interface NamedApi {
  openSemaphore(path: string, settings: string, count: number): ResourceId;
  takePermit(semaphore: ResourceId, keepsWaiting: boolean): boolean;
  leavePermitLine(semaphore: ResourceId): void;
  givePermitBack(semaphore: ResourceId): void;
  consumePermit(semaphore: ResourceId): void;
  addPermits(semaphore: ResourceId, permits: number): boolean;
  countPermits(semaphore: ResourceId): number;

  openSchedule(
    path: string,
    settings: string,
    interval: number,
    startTime: number,
    maxBurst: number,
  ): ResourceId;
  takeTurn(schedule: ResourceId, limit: number): number | undefined;
  giveTurnBack(schedule: ResourceId, turn: number): void;
  nextTurn(schedule: ResourceId): number;
  /** The clock of turns, which all processes share. */
  systemTime(): number;
}
