// A cluster's primary is often the only process that is told to stop, and must be the last to go.
import type { Worker } from 'node:cluster';
import { builtin } from '../core/builtins.js';
import type { Logger } from '../log/index.js';
import { markFailed } from './failures.js';
import { READY, SHUTDOWN } from './managers/parent.js';

export class ClusterWorkers {
  readonly #services = new WeakSet<Worker>();
  readonly #log: Logger;

  constructor(log: Logger) {
    this.#log = log;
    builtin('cluster').on('message', (worker, message) => {
      if (message === READY) this.#services.add(worker);
    });
  }

  /** Resolves when all have ended, also those that are forked meanwhile. */
  async stop(): Promise<void> {
    for (let alive = this.#alive(); alive.length > 0; alive = this.#alive()) {
      await Promise.all(alive.map((worker) => this.#stopOne(worker)));
    }
  }

  #alive(): Worker[] {
    return Object.values(builtin('cluster').workers ?? {}).filter(
      (worker): worker is Worker => worker?.process.pid !== undefined && !worker.isDead(),
    );
  }

  async #stopOne(worker: Worker): Promise<void> {
    const ended = new Promise((resolve) => worker.once('exit', resolve));
    // The usual sign that a worker is not to be replaced.
    worker.exitedAfterDisconnect = true;
    // It may be ending by itself.
    worker.on('error', () => {});
    if (worker.isConnected()) {
      if (this.#services.has(worker)) worker.send(SHUTDOWN);
      else worker.disconnect();
    }
    await ended;
    const status = worker.process.exitCode;
    if (!status) return;
    markFailed();
    this.#log.error({ worker: worker.id, status }, 'A worker failed');
  }
}
