// Errors that end a service: each is logged, makes the exit status 1, and requests the stop.
import { native } from '../core/addon.js';
import { type Logger, LoggerManager } from '../log/index.js';
import { readSettings } from '../log/settings.js';
import { isError } from '../log/values/kinds.js';
import { comesFrom } from '../stop/held-aborts.js';
import { requestExit, type StopToken } from '../stop/index.js';
import { abortError } from '../stop/reason.js';

/** Whoever has started such a service in a terminal would see it end without a word. */
function logsOnlyToFiles(): boolean {
  const observers = readSettings()?.observers ?? [];
  return (
    observers.length > 0 &&
    observers.every(({ target, console }) => typeof target === 'number' && !console)
  );
}

/** Makes the exit status 1, also if the process has to be ended by force. */
export function markFailed(): void {
  process.exitCode ||= 1;
  native().noteFailure();
}

export class Failures {
  readonly #token: StopToken;
  readonly #log: Logger;

  constructor(token: StopToken, log: Logger) {
    this.#token = token;
    this.#log = log;
  }

  /** Both events, since a listener such as pm2's keeps a rejection from becoming an exception. */
  catchUncaught(): void {
    process.on('uncaughtException', (error) => this.fail(error, 'Uncaught exception'));
    process.on('unhandledRejection', (error) => this.fail(error, 'Unhandled rejection'));
  }

  /** A wait that the stop has ended is no failure. */
  fail(error: unknown, message: string): void {
    if (this.#token.stopRequested() && comesFrom(this.#token.reason, error)) return;
    markFailed();
    requestExit(abortError('Stopped by an error'));
    if (LoggerManager.isInitialized()) LoggerManager.singleton().publishAll();
    this.#log.fatal({ err: error }, message);
    if (logsOnlyToFiles()) console.error(`${message}; the log has the error`);
  }

  /** A program that gives `requestExit` an error has failed too. */
  logStop(): void {
    const { reason } = this.#token;
    if (isError(reason) && reason.name !== 'AbortError') {
      markFailed();
      this.#log.error({ err: reason }, 'Stopping');
    } else {
      this.#log.info({ reason: isError(reason) ? reason.message : reason }, 'Stopping');
    }
  }
}
