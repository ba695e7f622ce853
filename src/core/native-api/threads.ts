/** A number that stands for something native in this thread, until it is given to `release`. */
export type ResourceId = number;

/** A word is the first element of an Int32Array over shared memory. */
export interface ThreadsApi {
  /** Sleeps at most `limit` ms, while `word` is `value` and `stopWord` is 0. May end early. */
  wait(limit: number, word?: Int32Array, value?: number, stopWord?: Int32Array): void;
  /** Mails the result once, when `word` is woken, or at once if it is not `value`. */
  watch(word: Int32Array, value: number): ResourceId;
  wake(word: Int32Array): void;
  release(id: ResourceId): void;
  keepAlive(isAlive: boolean): void;
  cancelTask(task: ResourceId): void;
  /** Releases a task that has been mailed, and gives its result or throws what it threw. */
  finishTask(task: ResourceId, room?: Uint8Array): unknown;
  isTaskRunning(task: ResourceId): boolean;
  /** Unique in the process and above 0. When a thread ends, every waiter is woken. */
  threadId(): number;
  isThreadAlive(threadId: number): boolean;
  addonId(): number;
  /** The same for a word in every thread, and different for a copy of it. */
  placeId(word: Int32Array): number;
  /** Milliseconds from an origin that, unlike that of `performance.now()`, all threads share. */
  monotonicTime(): number;
}

export interface StopApi {
  /** If `word` is 0: copies `reason` to `area`, sets `word` and wakes it, all or nothing. */
  requestStop(word: Int32Array, area: Uint8Array, reason: string): boolean;
  /** Keeps `word` equal to the cause of the process's exit request, or 0. */
  mirrorExitSignal(word: Int32Array): ResourceId;
  setExitRegistered(mirror: ResourceId, isRegistered: boolean, hostHasLibuv: boolean): void;
  setExitEvents(eventBits: number): void;
  caughtExitEvents(): number;
  /** Whether to overlook one second signal that the process sends itself. At first it does. */
  expectRepeatedSignal(isExpected: boolean): void;
  /** Requests the exit with `reason` when the process `parent` ends; without one, no longer. */
  followParent(reason: string, parent?: number): void;
  /** `running` is how the end of the grace period names the hook, or empty. */
  setHookState(mirror: ResourceId, hasHooks: boolean, running: string): void;
  /** In any thread. */
  hasUnfinishedHooks(): boolean;
  setGracePeriod(period: number | undefined): void;
  /** An end by force is then an exit with status 1, and no death by a signal. */
  noteFailure(): void;
  requestExit(reason: string): boolean;
  exitReason(): string;
}
