import { native, onMail } from '../../core/addon.js';
import { invalidState } from '../../core/errors.js';
import type { ResourceId } from '../../core/native-api/threads.js';
import { checkSharedName, sharedFolder, sharedStateLost } from '../../core/private-folders.js';
import { refuseHandle } from '../../core/shared-memory.js';

interface Opened {
  readonly id: ResourceId;
  /** Tells this opening from an earlier one of the same name, whose waiters may still be queued. */
  readonly queue: string;
  readonly stopListening: () => void;
  users: number;
}

type Kind = 'semaphore' | 'turnstile';
type Opener = (path: string, settings: string) => ResourceId;

const AFTER_REMOVAL = {
  semaphore: 'The permits that are held are counted again, but waiters have lost their places',
  turnstile: 'The rate may have been exceeded for a moment',
};

function join(kind: Kind, name: string, settings: string, open: Opener): Opened {
  const folder = sharedFolder(kind, name);
  const id = open(`${folder}group`, settings);
  const loss = `The ${kind} in ${folder} was removed, and has been made again. ${AFTER_REMOVAL[kind]}`;
  return {
    id,
    queue: `${kind} ${name} ${settings} ${native().monotonicTime()}`,
    stopListening: onMail(id, () => process.emitWarning(sharedStateLost(loss))),
    users: 0,
  };
}

/** What this thread has open, so that opening a name again costs a look-up. */
const opened = new Map<string, Opened>();

/** One use of an object that processes share by name. This thread is a member while it has any. */
export class NamedObject {
  readonly name: string;
  readonly #key: string;
  readonly #opened: Opened;
  #isClosed = false;

  /** Other `settings` than the open ones lead to `open`, which refuses them. */
  constructor(kind: Kind, name: string, settings: string, open: Opener) {
    this.name = checkSharedName('name', name);
    this.#key = `${kind} ${this.name} ${settings}`;
    this.#opened = opened.get(this.#key) ?? join(kind, this.name, settings, open);
    opened.set(this.#key, this.#opened);
    this.#opened.users++;
  }

  /** Objects that share an opening share their thread's queue of waiters. */
  get queue(): string {
    return this.#opened.queue;
  }

  /** Throws after `close`. */
  check(): void {
    if (this.#isClosed) throw invalidState(`${JSON.stringify(this.name)} has been disposed`);
  }

  get id(): ResourceId {
    this.check();
    return this.#opened.id;
  }

  /** Keeps the thread a member, even past `close`, until `letGo`. */
  hold(): ResourceId {
    const id = this.use((open) => open);
    this.#opened.users++;
    return id;
  }

  letGo(): void {
    if (--this.#opened.users > 0) return;
    opened.delete(this.#key);
    this.#opened.stopListening();
    native().release(this.#opened.id);
  }

  /** Calls `action` if the thread is still a member. */
  ifOpen(action: (id: ResourceId) => void): void {
    if (this.#opened.users > 0) action(this.#opened.id);
  }

  /** Calls `action` for waiters that may have come through another use. Throws if none is left. */
  use<T>(action: (id: ResourceId) => T): T {
    return action(this.#opened.users > 0 ? this.#opened.id : this.id);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.letGo();
  }
}

/** The arguments of `open` that a handle carries, if it is that of a named object. */
export function openingIn<Arguments extends unknown[]>(
  kind: string,
  handle: unknown,
): Arguments | undefined {
  const fields: { kind?: unknown; opening?: unknown } = Object(handle);
  if (fields.opening === undefined) return undefined;
  if (fields.kind !== kind || !Array.isArray(fields.opening)) throw refuseHandle(kind, handle);
  return fields.opening as Arguments;
}
