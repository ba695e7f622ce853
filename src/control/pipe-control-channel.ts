import { holdEventLoop, native, onMail } from '../core/addon.js';
import { builtin } from '../core/builtins.js';
import { checkBoolean, checkOptions } from '../core/checks.js';
import { invalidState, invalidType } from '../core/errors.js';
import type { Delivery } from '../core/native-api/control.js';
import type { ResourceId } from '../core/native-api/threads.js';
import { encodeReason } from '../stop/reason.js';
import { STOP_REPLY, stopReason } from './commands/stop-command.js';
import { ControlManager } from './control-manager.js';
import { badCommand, type ErrorListener, isSendersMistake, toErrorListener } from './failures.js';
import { toPipeName } from './names.js';
import { encodeFailure, encodeReply, tooLong, toReply } from './protocol.js';

/** What it returns, or resolves to, is the reply to a request: a string, or else its JSON. */
export type ControlCallback = (message: string) => unknown;

/** The options of a `PipeControlChannel`. */
export interface PipeControlChannelOptions {
  /** Hears of callbacks that throw and input that is refused. Default: the manager's, or stderr. */
  readonly onError?: ErrorListener | undefined;
  /** On Windows, lets administrators use the pipe too, as root can on POSIX. Default: `false`. */
  readonly allowAdministrators?: boolean | undefined;
}

const MOST_UNFINISHED = 256;
const MESSAGES_PER_TURN = 64;
/** More than the queue holds, but a flood must not keep `stop` from returning. */
const MOST_AT_STOP = 8192;

/** The time from a `start` to the pipe's removal. */
interface Run {
  readonly id: ResourceId;
  readonly name: string;
  readonly cleanUps: (() => void)[];
  unfinished: number;
  isShutDown: boolean;
}

const runs = new Set<Run>();

export function isServedByThisThread(pipeName: string): boolean {
  return [...runs].some(({ name }) => name === pipeName);
}

function close(run: Run): void {
  run.isShutDown = true;
  if (!runs.delete(run)) return;
  for (const cleanUp of run.cleanUps) cleanUp();
  native().release(run.id);
  if (runs.size === 0) process.off('exit', closeAll);
}

function closeAll(): void {
  for (const run of runs) close(run);
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof Object(value).then === 'function';
}

/**
 * Reads lines from a pipe that only this user can write to, and calls back with each.
 *
 * @example
 * ```js
 * import { PipeControlChannel, PipeUtil } from 'keelson/control';
 *
 * const name = PipeUtil.makeCanonicalName(`shout-${process.pid}`);
 * const channel = new PipeControlChannel((message) => message.toUpperCase());
 * channel.start(name);
 * console.log(await PipeUtil.requestAsync(name, 'hello')); // HELLO
 * channel.stop();
 * ```
 */
export class PipeControlChannel implements Disposable {
  readonly #callback: ControlCallback;
  readonly #manager: ControlManager | undefined;
  readonly #onError: ErrorListener;
  readonly #allowsAdministrators: boolean;
  #run: Run | undefined;
  #isCallingBack = false;
  #isReferenced = true;
  #releaseEventLoop: (() => void) | undefined;

  /**
   * Opens nothing until `start`. Given a manager, the channel dispatches to it, and a ready-made
   * STOP works while JavaScript is busy.
   */
  constructor(callback: ControlCallback | ControlManager, options?: PipeControlChannelOptions) {
    const { onError, allowAdministrators = false } = checkOptions(options, [
      'onError',
      'allowAdministrators',
    ]);
    this.#allowsAdministrators = checkBoolean('options.allowAdministrators', allowAdministrators);
    if (callback instanceof ControlManager) {
      this.#manager = callback;
      this.#callback = (message) => callback.run(message);
    } else if (typeof callback === 'function') {
      this.#callback = callback;
    } else {
      throw invalidType('callback', 'a function or a ControlManager', callback);
    }
    this.#onError = toErrorListener(onError ?? this.#manager?.onError);
  }

  /** Creates the pipe, or replaces a stale one. Throws EADDRINUSE if another channel has it. */
  start(pipeName: string): void {
    this.open(pipeName, false);
  }

  /** @internal A channel that `isSole` keeps other such from its name even while the pipe is gone. */
  open(pipeName: string, isSole: boolean): void {
    const name = toPipeName(pipeName);
    if (this.#run?.isShutDown === false) throw invalidState('The channel has been started already');
    if (this.#run) close(this.#run);
    const id = native().startChannel(name, this.#allowsAdministrators, isSole);
    const run: Run = { id, name, cleanUps: [], unfinished: 0, isShutDown: false };
    this.#run = run;
    if (runs.size === 0) process.on('exit', closeAll);
    runs.add(run);
    run.cleanUps.push(
      onMail(id, () => this.#deliverSome(run)),
      () => this.#updateHold(),
    );
    if (this.#manager) {
      const stop = ['STOP', encodeReason(stopReason()), encodeReply(STOP_REPLY)] as const;
      const follow = (hasStop: boolean): void =>
        hasStop ? native().setStopCommand(id, ...stop) : native().setStopCommand(id);
      run.cleanUps.push(this.#manager.watchStopCommand(follow));
    }
    this.#updateHold();
  }

  /** Calls back no more, and removes the pipe once the callbacks under way have replied. */
  shutdown(): void {
    const run = this.#run;
    if (run === undefined) return;
    run.isShutDown = true;
    if (run.unfinished === 0) close(run);
    this.#updateHold();
  }

  /**
   * Calls back with the messages that have been sent, unless it is shut down, and removes the pipe
   * now. Inside the callback it is the same as `shutdown`.
   */
  stop(): void {
    const run = this.#run;
    if (run !== undefined && !this.#isCallingBack) {
      if (!run.isShutDown) native().catchUpChannel(run.id);
      this.#deliver(run, MOST_AT_STOP);
      close(run);
    }
    this.shutdown();
  }

  /** The same as `stop`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /** Returns the name that was last given to `start`. */
  pipeName(): string | undefined {
    return this.#run?.name;
  }

  /** Like a server, a started channel keeps its thread alive. This undoes `unref`. */
  ref(): this {
    this.#isReferenced = true;
    this.#updateHold();
    return this;
  }

  /** Lets the thread end while the channel is open. */
  unref(): this {
    this.#isReferenced = false;
    this.#updateHold();
    return this;
  }

  #updateHold(): void {
    if (this.#isReferenced && this.#run?.isShutDown === false) {
      this.#releaseEventLoop ??= holdEventLoop();
    } else {
      this.#releaseEventLoop?.();
      this.#releaseEventLoop = undefined;
    }
  }

  #deliverSome(run: Run): void {
    const room = Math.min(MESSAGES_PER_TURN, MOST_UNFINISHED - run.unfinished);
    // Mail comes only when the queue was empty, so what is left must be come back for.
    if (room > 0 && this.#deliver(run, room)) setImmediate(() => this.#deliverSome(run));
  }

  /** Returns whether there may be more. */
  #deliver(run: Run, most: number): boolean {
    for (let count = 0; count < most; count++) {
      const delivery = run.isShutDown ? undefined : native().takeMessage(run.id);
      if (delivery === undefined) return false;
      if (delivery.failure) this.#onError(delivery.failure, undefined);
      else this.#handle(run, delivery);
    }
    return true;
  }

  #handle(run: Run, { text, isTooLong, sender, token }: Delivery): void {
    const message = isTooLong ? undefined : text.toString();
    const finish = (encodeOutcome: () => string): void => {
      const outcome = token && encodeOutcome();
      if (outcome && runs.has(run)) native().sendReply(run.id, sender, token, outcome);
      if (run.unfinished-- === MOST_UNFINISHED) setImmediate(() => this.#deliverSome(run));
      if (run.isShutDown && run.unfinished === 0) close(run);
    };
    const succeed = (result: unknown): void => finish(() => encodeReply(toReply(result)));
    const fail = (error: unknown): void => {
      if (!token || !isSendersMistake(error)) this.#onError(error, message);
      finish(() => encodeFailure(error));
    };

    run.unfinished++;
    this.#isCallingBack = true;
    try {
      if (message === undefined) throw tooLong(run.name);
      if (!builtin('buffer').isUtf8(text)) throw badCommand('A message must be UTF-8');
      const result = this.#callback(message);
      if (isThenable(result)) Promise.resolve(result).then(succeed).catch(fail);
      else succeed(result);
    } catch (error) {
      fail(error);
    } finally {
      this.#isCallingBack = false;
    }
  }
}
