// A thread's atomic writes to one path take effect in the order of their calls.
import { native } from '../../core/addon.js';
import type { Losses, NativePath } from '../../core/native-api/files.js';
import type { ResourceId } from '../../core/native-api/threads.js';
import type { Interrupt } from '../../core/waiting/interrupt.js';
import { retry } from '../../core/waiting/retry.js';
import { runTask } from '../../core/waiting/tasks.js';
import { limitsOf } from '../../core/waiting/waits.js';
import { Anchor } from '../anchor.js';
import { toByteString } from '../arguments.js';
import { refuseIfLockedByDescriptor } from '../locks/descriptor-locks.js';
import { noteOwnWrite } from '../locks/held-lock.js';
import { warnOfLosses } from '../losses.js';

export interface Write {
  readonly path: NativePath;
  readonly data: Uint8Array;
  readonly isPrivate: boolean;
  readonly mode: number | undefined;
}

interface Queue {
  /** The async writes that have not begun. */
  readonly waiting: Set<Write>;
  /** Of the latest that has. */
  task?: ResourceId;
  /** When all will have ended. */
  ended?: Promise<void>;
}

const queues = new Map<string, Queue>();

/** `..` stays, since after a link it leads elsewhere than it seems to. */
function keyOf(absolutePath: NativePath): string {
  return toByteString(absolutePath).replace(/\/(?:\.?\/)+/g, '/');
}

/** Outlasts the async write that is running, and takes the place of those that wait. */
export function writeNow(write: Write): void {
  const { path, data } = write;
  const queue = queues.size > 0 ? queues.get(keyOf(native().absolutePath(path))) : undefined;
  const { waiting, task } = queue ?? {};
  if (task !== undefined) retry(limitsOf({}), () => !native().isTaskRunning(task) || undefined);
  // The file would have kept the permissions that one of those gave it.
  const { isPrivate, mode } =
    [...(waiting ?? []), write].findLast((each) => each.isPrivate || each.mode !== undefined) ??
    write;
  refuseIfLockedByDescriptor(path);
  noteOwnWrite(path);
  warnOfLosses(native().writeFileAtomic(false, path, data, isPrivate, mode));
  waiting?.clear();
}

export async function writeInTurn(given: Write, interrupt: Interrupt): Promise<void> {
  const anchor = new Anchor(given.path);
  const { path } = anchor;
  const key = keyOf(path);
  const queue = queues.get(key) ?? { waiting: new Set() };
  const write = queue.ended ? { ...given, data: Buffer.from(given.data) } : given;
  const start = async (): Promise<void> => {
    if (!queue.waiting.delete(write)) return interrupt.throwIfRequested();
    refuseIfLockedByDescriptor(path);
    noteOwnWrite(path);
    const losses = await runTask<Losses | undefined>(interrupt, () => {
      queue.task = native().writeFileAtomic(true, path, write.data, write.isPrivate, write.mode);
      return queue.task;
    });
    warnOfLosses(losses);
  };
  const leave = (): void => {
    if (queue.ended === ended) queues.delete(key);
  };

  queue.waiting.add(write);
  const written = queue.ended?.then(start) ?? start();
  const ended = written.then(leave, leave);
  queue.ended = ended;
  queues.set(key, queue);
  try {
    await written;
  } catch (error) {
    throw anchor.respellIn(error);
  }
}
