// A standard stream that is a pipe or a file. Records go straight to its descriptor, so that each
// is out when its call returns, unless the way through Node's stream is the only right one.
import { isWindows } from '../../core/builtins.js';
import { retryAsync } from '../../core/waiting/retry.js';
import { limitsOf } from '../../core/waiting/waits.js';
import { write } from '../../fs/descriptors.js';
import type { Entry } from '../entry.js';
import type { LogContext } from '../record.js';
import type { SharedConsole } from '../settings.js';
import { thread } from '../thread-state.js';
import { toJson } from '../values/escapes.js';
import type { Destination, Health } from './destination.js';
import type { FileObserver } from './file-observer.js';
import { StreamObserver } from './stream-observer.js';

/** Whether its `write` has been replaced, as process managers and test runners do. */
export function isIntercepted(stream: NodeJS.WriteStream): boolean {
  return stream.write !== Object.getPrototypeOf(stream).write;
}

/** Resolves when such a `write` has called back for every record, which it may never do. */
export async function writesConfirmed(timeout: number): Promise<void> {
  await retryAsync(limitsOf({ timeout }), () => thread.unconfirmedWrites <= 0 || undefined);
}

/**
 * Makes Node's stream wait for a full pipe. It would queue the text, which records must not overtake
 * and a kill would lose. A blocking pipe is not enough, since any Node process that shares the pipe
 * makes it non-blocking again.
 */
export function makeSynchronous(stream: NodeJS.WriteStream & { fd: number }): void {
  const handle: { setBlocking?(isOn: boolean): unknown } | undefined = Reflect.get(
    stream,
    '_handle',
  );
  handle?.setBlocking?.(true);
  // A file's stream has no handle and never queues, nor does a pipe's on Windows.
  if (!handle || isWindows || Object.hasOwn(stream, '_write')) return;
  let bytesWritten = 0;
  const writeNow: typeof stream._write = (chunk: string | Buffer, encoding, onWritten) => {
    try {
      bytesWritten += write(
        stream.fd,
        typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk,
      );
    } catch (error) {
      onWritten(error as Error);
      return;
    }
    onWritten();
  };
  const inherited: object = Object.getPrototypeOf(stream);
  const get = (): number => Reflect.get(inherited, 'bytesWritten', stream) + bytesWritten;
  Object.defineProperty(stream, 'bytesWritten', { get, configurable: true });
  Object.assign(stream, { _write: writeNow, _writev: undefined });
}

/** How much may wait in a stream that is corked, or that was behind before the set-up. */
const MOST_BYTES_IN_STREAM = 8 << 20;

type Given = readonly [entry: Entry, context: LogContext];

export class ConsoleDestination implements Destination {
  readonly name: string;
  readonly level: number;
  readonly observer: FileObserver;
  readonly health: Health;
  readonly #direct: Destination;
  readonly #stream: NodeJS.WriteStream & { fd: number };
  readonly #throughStream: StreamObserver;
  readonly #keepsOrder: boolean;
  /** A worker's stream leads to that of the main thread, which it cannot look at. */
  readonly #isInterceptedElsewhere: boolean;
  /** What the stream's `write` is being called with. */
  #inStream: Given | undefined;
  /** A replacement that has been seen to log what it is given. */
  #echo: unknown;
  #isOvertaking = false;

  constructor(direct: Destination, observer: FileObserver, shared: SharedConsole) {
    this.name = direct.name;
    this.level = direct.level;
    this.observer = observer;
    this.health = direct.health;
    this.#direct = direct;
    this.#stream = process[shared.stream];
    this.#keepsOrder = shared.sync && thread.id === 0;
    this.#isInterceptedElsewhere = shared.isIntercepted && thread.id !== 0;
    this.#throughStream = StreamObserver.withLayout(
      this.#stream,
      () => observer.layout,
      shared.sync ? Number.MAX_SAFE_INTEGER : undefined,
    );
    if (this.#keepsOrder) makeSynchronous(this.#stream);
  }

  write(entry: Entry, context: LogContext): void {
    const needsStream =
      this.#isInterceptedElsewhere ||
      (isIntercepted(this.#stream) && this.#stream.write !== this.#echo) ||
      (this.#keepsOrder && this.#waitsBehindStream());
    if (!needsStream) {
      this.#direct.write(entry, context);
    } else if (this.#inStream) {
      this.#writeForReplacement(entry, context, this.#inStream);
    } else {
      this.#inStream = [entry, context];
      try {
        this.#throughStream.write(entry, context);
      } finally {
        this.#inStream = undefined;
      }
    }
  }

  /** Past the bound, records give up their order with the stream's text, and not their safety. */
  #waitsBehindStream(): boolean {
    const { writableLength, writableCorked, fd } = this.#stream;
    const wasOvertaking = this.#isOvertaking;
    this.#isOvertaking = writableLength >= MOST_BYTES_IN_STREAM;
    // The stream may be stuck inside a line.
    if (this.#isOvertaking && !wasOvertaking && writableCorked === 0) write(fd, '\n');
    return writableLength > 0 && !this.#isOvertaking;
  }

  /** A replacement that itself logs would never end. If it logs our line, it is no way out. */
  #writeForReplacement(entry: Entry, context: LogContext, given: Given): void {
    const line = String(this.observer.layout.render(...given)).trim();
    if (!String(entry.line).includes(toJson(line).slice(1, -1))) {
      this.#direct.write(entry, context);
      return;
    }
    this.#echo = this.#stream.write;
    this.#direct.write(...given);
  }
}
