import { native } from '../core/addon.js';
import { hostHasLibuv, isWindows } from '../core/builtins.js';
import {
  checkArray,
  checkBoolean,
  checkChoice,
  checkDuration,
  checkOptions,
} from '../core/checks.js';
import { invalidValue } from '../core/errors.js';
import {
  EXIT_EVENTS,
  type ExitSignalName,
  ExitState,
  SIGNAL_NAMES,
  signalsOf,
} from './exit-state.js';
import { holdBackAborts } from './held-aborts.js';
import { abortError, defaultReason, encodeReason } from './reason.js';
import { keepListeners } from './signal-listeners.js';
import { StopToken } from './stop-token.js';

/** The settings are the whole process's. A call that leaves one out does not change it. */
export interface ExitSignalOptions {
  /** Milliseconds after the request at which the process is ended by force. Default: never. */
  readonly gracePeriod?: number | undefined;
  /** The signals that request the stop, for a program that has another use for one. Default: all. */
  readonly signals?: readonly ExitSignalName[] | undefined;
  /** Also requests the stop when the parent process ends. Default: `false`. */
  readonly withParent?: boolean | undefined;
}

function toEventBits(signals: readonly ExitSignalName[]): number {
  if (checkArray('options.signals', signals).length === 0) {
    throw invalidValue('options.signals', 'a list of at least one signal', signals);
  }
  for (const signal of signals) checkChoice('each of options.signals', signal, SIGNAL_NAMES);
  return EXIT_EVENTS.reduce(
    (bits, { signal }, index) => (signals.includes(signal) ? bits | (1 << index) : bits),
    0,
  );
}

/** On POSIX an orphan forgets its parent, so the id is taken as early as can be. */
const firstParent = isWindows ? undefined : process.ppid;

function followParent(isWanted: boolean): void {
  const reason = encodeReason(abortError('Stopped by the end of the parent process'));
  native().followParent(reason, isWanted ? (firstParent ?? process.ppid) : undefined);
}

function setRegistered(isRegistered: boolean): void {
  native().setExitRegistered(ExitState.get().mirror, isRegistered, hostHasLibuv);
}

/**
 * Turns Ctrl+C, SIGTERM and their like into a stop request, and returns the token that shows it:
 * the same in every thread. The program is then expected to finish by itself; a second signal ends
 * it at once. Registering keeps nothing alive.
 *
 * @example
 * ```js
 * import { registerExitSignal } from 'keelson';
 *
 * const token = registerExitSignal({ gracePeriod: 10_000 });
 * console.log('Press Ctrl+C to stop');
 * while (!(await token.waitAsync({ timeout: 1000 }))) console.log('still working');
 * ```
 */
export function registerExitSignal(options?: ExitSignalOptions): StopToken {
  const { gracePeriod, signals, withParent } = checkOptions(options, [
    'gracePeriod',
    'signals',
    'withParent',
  ]);
  if (gracePeriod !== undefined) checkDuration('options.gracePeriod', gracePeriod);
  if (withParent !== undefined) checkBoolean('options.withParent', withParent);
  const eventBits = signals === undefined ? undefined : toEventBits(signals);

  // Listeners come before the native handler and go after it, or the runtime would displace it.
  const caught = signalsOf(native().caughtExitEvents());
  keepListeners([...caught, ...(signals ?? (caught.length > 0 ? [] : SIGNAL_NAMES))]);
  if (eventBits !== undefined) native().setExitEvents(eventBits);
  setRegistered(true);
  keepListeners(signalsOf(native().caughtExitEvents()));
  holdBackAborts();
  if (withParent !== undefined) followParent(withParent);
  if (gracePeriod !== undefined) native().setGracePeriod(gracePeriod);
  return StopToken.of(ExitState.get());
}

/**
 * Undoes this thread's registration, as a worker's end does. Once no thread is registered, signals
 * have their usual effect again. A stop that has been requested stays requested.
 */
export function unregisterExitSignal(): void {
  setRegistered(false);
  keepListeners([]);
}

/** Requests the stop that a signal would, from any thread. Returns whether it was the first. */
export function requestExit(reason?: unknown): boolean {
  return ExitState.get().request(reason === undefined ? defaultReason() : reason);
}
