// This thread's connection to the addon, which is loaded at the first use.
import { loadAddon } from './addon-loader.js';
import type { NativeApi } from './native-api/index.js';
import type { ResourceId } from './native-api/threads.js';
import { systemError } from './system-error.js';

let api: NativeApi | undefined;
let binaryPath = '';
const recipients = new Map<ResourceId, () => void>();
let eventLoopHolds = 0;

export function native(): NativeApi {
  api ??= connect();
  return api;
}

/** The file that `native()` comes from. */
export function addonPath(): string {
  native();
  return binaryPath;
}

function connect(): NativeApi {
  const addon = loadAddon();
  binaryPath = addon.path;
  // V8 keeps the addon's object as a hash table, but takes a prototype's functions as constants.
  return Object.create(addon.connect(systemError, (id) => recipients.get(id)?.()));
}

/** Calls `recipient` from the event loop whenever `id` is mailed. Returns how to stop. */
export function onMail(id: ResourceId, recipient: () => void): () => void {
  recipients.set(id, recipient);
  return () => recipients.delete(id);
}

/** Keeps this thread alive until the result is called, which must be once. */
export function holdEventLoop(): () => void {
  if (eventLoopHolds++ === 0) native().keepAlive(true);
  return () => {
    if (--eventLoopHolds === 0) native().keepAlive(false);
  };
}

/** Calls `onWake` once, when `word` is woken or is not `value`. Returns how to stop watching. */
export function watchWord(word: Int32Array, value: number, onWake: () => void): () => void {
  const id = native().watch(word, value);
  const stopListening = onMail(id, () => {
    unwatch();
    onWake();
  });
  function unwatch(): void {
    stopListening();
    native().release(id);
  }
  return unwatch;
}
